"""A pool of threads. The slots of one frame go to it, while BLAS keeps to one thread."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from ura.parallel.ordered import in_order
from ura.parallel.pool import Pool, Result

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


class ThreadPool(Pool):
    """Threads of this process, for jobs that share memory or wait on a device."""

    def __init__(self, threads: int, name: str) -> None:
        self._threads = threads
        self._executor = ThreadPoolExecutor(threads, name)

    @property
    def backlog(self) -> int:
        return self._threads + 1

    def submit(self, function: Callable[[Any], Result], item: object) -> Future[Result]:
        return self._executor.submit(function, item)

    def close(self) -> None:
        """A thread cannot be killed, so this waits for the jobs that have started."""
        self._executor.shutdown(cancel_futures=True)


@contextmanager
def slot_mapper(threads: int, cancel: threading.Event | None = None) -> Iterator[Mapper]:
    """Give a `map` over `threads` threads, which are gone when the block ends.

    Once `cancel` is set, the next call that the map makes raises `CancelledError`.
    """

    def mapper(function: Callable[..., Any], *arguments: Iterable[Any]) -> Iterator[Any]:
        def call(values: tuple[Any, ...]) -> Any:
            if cancel and cancel.is_set():
                raise CancelledError("the decode was cancelled")
            return function(*values)

        items = zip(*arguments)
        return map(call, items) if threads == 1 else in_order(pool, call, items)

    with serial_blas, closing(ThreadPool(threads, "ura-slot")) as pool:
        yield mapper
