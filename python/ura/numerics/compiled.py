"""Inner loops as machine code. This is the one place that uses Numba.

Numba keeps the code on disk, and renews it when the function's own file changes. It does not
notice other files. So a compiled function calls only compiled functions of its own file, and takes
tables and other modules' constants as arguments.
"""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them use vector instructions. NaN and infinity keep their sense.
_LIBERTIES = {"reassoc", "contract", "arcp", "nsz"}


class _Compiled:
    """Loads Numba at the first call, since that takes longer than most commands do."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        update_wrapper(self, function)

    @cached_property
    def _dispatcher(self) -> Any:
        import numba

        options: dict[str, Any] = {"nogil": True, "fastmath": _LIBERTIES, "error_model": "numpy"}
        try:
            return numba.njit(cache=True, **options)(self._function)
        except RuntimeError:  # Neither the installation nor the user's cache folder is writable.
            return numba.njit(**options)(self._function)

    @property
    def _numba_type_(self) -> Any:
        """What Numba asks for when one compiled function calls another."""
        return self._dispatcher._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)

    def __reduce__(self) -> str:
        return self._function.__qualname__


def compiled(function: Function) -> Function:
    """Compile a function at its first call, for positional arguments of those types.

    It runs without the interpreter's lock, checks no index, and divides by zero as NumPy does.
    Set NUMBA_BOUNDSCHECK=1 or NUMBA_DISABLE_JIT=1 to debug it.
    """
    return cast(Function, _Compiled(function))
