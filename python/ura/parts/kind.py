"""Finding a part, calling it, and naming it when it fails. Built-in parts take the same way."""

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, Generic, TypeVar, cast

import numpy as np

from ura.errors import UraError, describe
from ura.numerics.arrays import ComplexArray

Part = TypeVar("Part")


@dataclass(frozen=True)
class Kind(Generic[Part]):
    """One place where a part goes.

    Attributes:
        name: The argument, and the key of an experiment, that picks the part.
        wanted: What a part of one's own is, in words, and `fits` tells whether something is that.
    """

    name: str
    built_in: Mapping[str, Part]
    wanted: str = "a function"
    fits: Callable[[object], bool] = callable

    def __iter__(self) -> Iterator[str]:
        return iter(self.built_in)

    def find(self, part: Any) -> Part:
        """The built-in part of that name, or one's own as it is."""
        found: Any = self.built_in.get(part) if isinstance(part, str) else part
        if not self.fits(found):
            names = ", ".join(self.built_in)
            raise UraError(
                f"{self.name} must be one of {names}, or {self.wanted}, not {part!r:.60}"
            )
        return cast(Part, found)


def takes(function: Callable[..., Any], hint: str) -> bool:
    """Whether the function has a parameter of that name."""
    # Reading a signature takes as long as scanning a small slot, so a function's is kept.
    return hint in (_kept if inspect.isfunction(function) else _parameters)(function)


def _parameters(function: Callable[..., Any]) -> Collection[str]:
    try:
        return inspect.signature(function).parameters
    except ValueError:  # One from an extension module need not tell.
        return ()


_kept = lru_cache(maxsize=16)(_parameters)


def hinted(function: Callable[..., Part], **hints: object) -> Callable[..., Part]:
    """The function with those of the hints that it takes."""
    return partial(function, **{name: hints[name] for name in hints if takes(function, name)})


@contextmanager
def blaming(kind: str, part: Any) -> Iterator[None]:
    """Put the part's name on any error from running it, or from checking its answer."""
    try:
        yield
    except Exception as error:
        while isinstance(part, partial):
            part = part.func
        name = getattr(part, "__name__", type(part).__name__)
        raise UraError(f"the {kind} {name!r} failed: {describe(error)}") from error


def checked_array(what: str, values: Any, **axes: int) -> ComplexArray:
    """Return a part's answer as complex64, or refuse it unless it is finite and has those axes."""
    array, shape = np.asarray(values), tuple(axes.values())
    if array.dtype.kind not in "iufc" or array.shape != shape:
        given = f"{array.dtype} of shape {array.shape}" if array.ndim else type(values).__name__
        raise UraError(
            f"{what} must be numbers of shape ({', '.join(axes)}) = {shape}, not {given}"
        )
    with np.errstate(over="ignore"):
        array = array.astype(np.complex64, copy=False)
    if not np.isfinite(array).all():
        raise UraError(f"{what} must be finite in single precision")
    return array
