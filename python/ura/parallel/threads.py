"""The slots of one frame go to threads, while BLAS keeps to one thread."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from threadpoolctl import ThreadpoolController

Mapper = Callable[..., Iterator[Any]]
"""Works like the built-in `map`."""


def available_cores() -> int:
    """Cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy may bring a BLAS of its own, which must be loaded first.

    return ThreadpoolController()


def _release_control() -> None:
    """Let other threads set limits again.

    From version 3.8, threadpoolctl heeds only the thread that set one, until a `with` of it ends.
    """
    with _libraries().limit(limits=None):
        pass


class _SerialBlas:
    """Holds BLAS at one thread while any decode runs.

    The setting belongs to the whole process, so overlapping decodes share it, and the last one out
    puts back what the first one found.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limiter: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._limiter = _libraries().limit(limits=1, user_api="blas")
                _release_control()
            self._holders += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limiter.restore_original_limits()
                _release_control()


serial_blas = _SerialBlas()


@contextmanager
def slot_mapper(threads: int, cancel: threading.Event | None = None) -> Iterator[Mapper]:
    """Give a `map` over `threads` threads, which are gone when the block ends.

    Once `cancel` is set, the next call that the map makes raises `CancelledError`.
    """

    def call(function: Callable[..., Any], *values: Any) -> Any:
        if cancel and cancel.is_set():
            raise CancelledError("the decode was cancelled")
        return function(*values)

    with serial_blas, ThreadPoolExecutor(threads, "ura-slot") as pool:
        spread: Mapper = map if threads == 1 else pool.map
        yield lambda function, *arguments: spread(partial(call, function), *arguments)
