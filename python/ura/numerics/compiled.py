"""Inner loops as machine code. This is the one place that uses Numba."""

import inspect
import logging
import os
import pickle
import sys
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, update_wrapper
from numbers import Number
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them use vector instructions. NaN and infinity keep their sense.
_LIBERTIES = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS: dict[str, Any] = {"fastmath": _LIBERTIES, "error_model": "numpy"}
_CACHE_FAULTS = EOFError, OSError, RuntimeError, pickle.UnpicklingError
"""What Numba raises if it cannot read or write the code on disk. No loop raises these."""
_LOADING = threading.RLock()
"""Two threads that import Numba at once can each wait for the other for ever."""
_PATIENCE = 20.0
"""Seconds to wait for another process, which may have been suspended."""


class _Compiled:
    """Loads Numba at the first call, since that takes longer than most commands do."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.path = function, inspect.getfile(function)
        self.source = zlib.crc32(Path(self.path).read_bytes())  # It may change before a call.
        self.dispatcher: Any = None
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        if self.dispatcher is not None:
            try:
                return self.dispatcher(*arguments)
            except _CACHE_FAULTS:  # For new types of arguments.
                self.dispatcher = None
        with _LOADING, _turn_at(self.path):
            # The code on disk if it is sound, else new code in its place, else new code in memory.
            for renew in (False, True):
                with suppress(*_CACHE_FAULTS):
                    return self._adopt(self.dispatcher or self._jit(True, renew), arguments)
            return self._adopt(self._jit(False, False), arguments)

    def _jit(self, on_disk: bool, renew: bool) -> Any:
        import numba

        # Numba renews the code on disk only if the function's own file or its name has changed.
        name, mark = self.function.__name__, _link(self.function.__module__)
        self.function.__qualname__ = f"{name}_ura{mark:08x}"
        dispatcher = numba.njit(self.function, cache=on_disk, nogil=True, **_OPTIONS)
        if renew:
            dispatcher.recompile()
        return dispatcher

    def _adopt(self, dispatcher: Any, arguments: tuple[Any, ...]) -> Any:
        """Make a first call, and keep the dispatcher if that works."""
        result, self.dispatcher = dispatcher(*arguments), dispatcher
        if dispatcher is not self.function and dispatcher.stats.cache_misses:
            _announce()
        return result

    def __reduce__(self) -> str:
        return self.function.__name__


@cache
def _link(module: str) -> int:
    """Let a module's loops call each other, and those that it imports.

    Returns:
        A checksum of all that can get built into them.
    """
    from numba.extending import overload

    marks: list[Any] = [sorted(_LIBERTIES), _OPTIONS["error_model"]]
    for name, value in sorted(vars(sys.modules[module]).items()):
        if isinstance(value, _Compiled) and value.__module__ == module:
            # Once a loop is built into its caller, few references to rows are left to count.
            overload(value, _OPTIONS | {"forceinline": True}, strict=False)(_giving(value.function))
            marks.append(value.source)
        elif (mark := _mark(value)) is not None:
            marks.append((name, mark))
    return zlib.crc32(repr(marks).encode())


def _mark(value: Any) -> Any:
    """What changes with a value that a loop may name. None if no loop can use it."""
    if isinstance(value, _Compiled):
        return _link(value.__module__)
    if inspect.ismodule(value) and value.__name__.startswith("ura."):
        return _link(value.__name__)
    if isinstance(value, (Number, np.ndarray)):
        return zlib.crc32(pickle.dumps(value))
    if isinstance(value, tuple):
        return [_mark(each) for each in value]
    return getattr(value, "_fields", None) if isinstance(value, type) else None


def _giving(function: Function) -> Callable[..., Function]:
    return lambda *_types: function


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
    by zero as NumPy does. The module's arrays, and other compiled functions, are built
    into it. A loop with a constant count is unrolled, which takes long to compile.
    Set NUMBA_BOUNDSCHECK=1 or NUMBA_DISABLE_JIT=1 to debug it.
    """
    return cast(Function, _Compiled(function))
