"""Faults, and how each is told once."""

import logging
from collections.abc import Callable, Iterable

import numpy as np

from ura import limits
from ura.errors import describe, origin
from ura.numerics.arrays import BoolArray


class Fault(str):
    """A line for the user, which knows its cause. Code acts on the cause, and never on the words.

    Attributes:
        cause: Stays the same for as long as the fault does, whatever figures the line gives.
    """

    cause: str

    def __new__(cls, cause: str, text: str) -> "Fault":
        fault = super().__new__(cls, text)
        fault.cause = cause
        return fault

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.cause, self.text)

    @classmethod
    def of(cls, error: Exception, consequence: str) -> "Fault":
        """That of an error which was caught, after a few words on what was done about it."""
        return cls(f"{consequence} {origin(error)}", f"{consequence}: {describe(error)}")

    @property
    def text(self) -> str:
        """The line alone."""
        return str(self)


SWAPPED = Fault("swapped", "I and Q are swapped, which mirrors the spectrum: corrected")
Warn = Callable[[Fault], object]
log_warning: Warn = logging.getLogger("ura").warning


class Warner:
    """Passes each cause on once, however many frames show it, and only so many causes in all.

    It is a `Warn` itself, so all the parts of a receiver can share one.

    Attributes:
        now: Its owner's time, by which `since` goes.
    """

    def __init__(self, warn: Warn = log_warning) -> None:
        self._warn, self.now = warn, 0.0
        self._latest: dict[str, tuple[float, Fault]] = {}

    @classmethod
    def of(cls, warn: Warn) -> "Warner":
        """The one that a part was given, or else one of its own."""
        return warn if isinstance(warn, cls) else cls(warn)

    def __call__(self, line: str) -> None:
        """Warn of a `Fault` if it is new. Any other line must never vary, and is its own cause."""
        fault = line if isinstance(line, Fault) else Fault(line, line)
        new = fault.cause not in self._latest
        if not new or len(self._latest) < limits.MAX_WARNINGS:
            self._latest[fault.cause] = self.now, fault
            if new:
                self._warn(fault)

    def tell(self, faults: Iterable[str]) -> None:
        """Warn of those that are new."""
        for fault in faults:
            self(fault)

    def since(self, time: float) -> list[Fault]:
        """The faults that have shown since then, each in its latest words."""
        return [fault for shown, fault in self._latest.values() if shown >= time]


def named(channels: BoolArray) -> str:
    """The chosen channels in words."""
    numbers = [str(number) for number in np.flatnonzero(channels)]
    more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    return f"channel{'s' if len(numbers) > 1 else ''} {', '.join(numbers[:8])}{more}"
