"""Inner loops as machine code. This is the one place that uses Numba."""

import logging
import os
import sys
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property, update_wrapper
from numbers import Number
from typing import Any, TypeVar, cast, get_args

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them use vector instructions. NaN and infinity keep their sense.
_LIBERTIES = {"reassoc", "contract", "arcp", "nsz"}
_MAKERS = {"empty", "empty_like", "zeros", "ones", "full", "arange", "copy", "argsort", "astype"}
"""Numba says "NRT required but not enabled" if a function makes an array in another way."""
_NUMBERS = {None, bool, int, float, complex, np.float32}
_LOADING = threading.RLock()
"""Two threads that import Numba at once can each wait for the other for ever."""
_PATIENCE = 20.0
"""Seconds to wait for another process, which may have been suspended."""


class _Compiled:
    """Loads Numba at the first call, since that takes longer than most commands do."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._loaded = function, False
        update_wrapper(self, function)

    @property
    def _named(self) -> Iterator[Any]:
        """The constants and functions that the code names."""
        return map(self._function.__globals__.get, self._function.__code__.co_names)

    @cached_property
    def _makes_arrays(self) -> bool:
        """Whether it calls for an array, or it or a function that it calls returns one."""
        called = [each._function for each in (self, *self._named) if isinstance(each, _Compiled)]
        results = [function.__annotations__.get("return", object) for function in called]
        plain = all(set(get_args(result) or [result]) <= _NUMBERS for result in results)
        return not (plain and _MAKERS.isdisjoint(self._function.__code__.co_names))

    @cached_property
    def _fingerprint(self) -> int:
        """Of all that gets built in: the code, its constants, and the functions that it calls."""
        code, parts = self._function.__code__, [int(self._makes_arrays)]
        for value in self._named:
            if isinstance(value, _Compiled):
                parts.append(value._fingerprint)
            elif isinstance(value, Number):
                parts.append(hash(value))
        return zlib.crc32(repr((code.co_code, code.co_names, code.co_consts, parts)).encode())

    @cached_property
    def _dispatcher(self) -> Any:
        import numba

        # Numba renews the code on disk only if the function's own file or its name has changed.
        self._function.__qualname__ += f"_{self._fingerprint:x}"
        options: dict[str, Any] = {"nogil": True, "fastmath": _LIBERTIES, "error_model": "numpy"}
        # Counting references to rows would take a fifth of the time, so it is left out where no
        # array is made. Such a function is built into its callers, which then count none for it.
        options |= {"_nrt": self._makes_arrays, "forceinline": not self._makes_arrays}
        options["no_cfunc_wrapper"] = True
        try:
            return numba.njit(cache=True, **options)(self._function)
        except RuntimeError:  # Neither the installation nor the user's cache folder is writable.
            return numba.njit(**options)(self._function)

    @property
    def _numba_type_(self) -> Any:
        """What Numba asks for when one compiled function calls another."""
        return self._dispatcher._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        if self._loaded:
            return self._dispatcher(*arguments)
        with _LOADING:
            from numba.core import event

            announcer = event.TimingListener()
            announcer.on_start, announcer.on_end = lambda _: _announce(), lambda _: None
            source = self._function.__code__.co_filename
            with _turn_at(source), event.install_listener("numba:compile", announcer):
                result = self._dispatcher(*arguments)
        self._loaded = True
        return result

    def __reduce__(self) -> str:
        return self._function.__name__


@contextmanager
def _turn_at(path: str) -> Iterator[None]:
    """Wait while another process compiles code of this file, which can then be loaded."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            file, deadline = stack.enter_context(open(path, "rb")), time.monotonic() + _PATIENCE
            while time.monotonic() < deadline and not os.environ.get("NUMBA_DISABLE_JIT"):
                with suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.02)
        yield


@cache
def _announce() -> None:
    """Once, and on the screen only for a person."""
    level = logging.WARNING if sys.stderr and sys.stderr.isatty() else logging.INFO
    text = "compiling the receiver, once for this installation: this takes up to a minute"
    logging.getLogger("ura").log(level, text)


def compiled(function: Function) -> Function:
    """Compile a function at its first call, for positional arguments of those types.

    The code is kept on disk. It runs without the interpreter's lock, checks no index, and divides
    by zero as NumPy does. It takes tables as arguments, and constants and other compiled functions
    by their bare names. A loop with a constant count is unrolled, which takes long to compile.
    Set NUMBA_BOUNDSCHECK=1 or NUMBA_DISABLE_JIT=1 to debug it.
    """
    return cast(Function, _Compiled(function))
