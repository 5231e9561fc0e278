"""Watching a stream of rare bursts for clipping and dead channels, at little cost."""

import numpy as np

from ura.air.faults import Fault, level_faults
from ura.numerics.arrays import ComplexArray

_REST_HOPS = 32
_LOUDER = 1.5
# One strong burst may fade deeply on one antenna, which is no fault.
_LOOKS_TO_BE_DEAD = 4


class LevelWatch:
    """Looks at a hop if it is much louder than the last one looked at, and otherwise seldom."""

    def __init__(self, full_scale: float | None) -> None:
        self._full_scale = full_scale
        self._peak = 0.0
        self._rest = self._looks = 0
        self._streaks: dict[Fault, int] = {}

    def look(self, raw: ComplexArray, peak: float) -> list[Fault]:
        """The faults that (antennas, samples) with this peak confirm. Missing samples are NaN."""
        self._rest -= 1
        if not peak or (self._rest > 0 and peak < _LOUDER * self._peak):
            return []
        self._peak, self._rest, self._looks = peak, _REST_HOPS, self._looks + 1
        with np.errstate(over="ignore", invalid="ignore"):
            faults = level_faults(raw, self._full_scale)
        self._streaks = {fault: self._streaks.get(fault, 0) + 1 for fault in faults}
        return [
            fault
            for fault, streak in self._streaks.items()
            if fault.cause == "clipping" or streak >= _LOOKS_TO_BE_DEAD
        ]

    def lasting(self) -> list[Fault]:
        """The faults that every look has shown, for a stream that ends early."""
        return [fault for fault, streak in self._streaks.items() if streak == self._looks]
