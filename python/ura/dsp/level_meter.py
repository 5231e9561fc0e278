"""How loud a radio's raw samples are, for someone who is setting its gain."""

from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.numerics.arrays import ComplexArray, FloatArray, row_energy

STRETCH = 2048
"""Samples in the loudest stretch: shorter than a burst, and enough to tell clipping by."""
FLOOR_DB = -200.0
"""The level of exact zeros."""


@dataclass(frozen=True, eq=False)
class Levels:
    """One reading of a meter.

    Attributes:
        mean_db: (antennas,) mean power, in dB over that of a tone at full scale.
        peak_db: (antennas,) the largest I or Q value, in dB over full scale.
        loudest: (antennas, up to STRETCH) the run of samples that held the most power. Bursts fill
            so little of the time that a spectrum of any other run would mostly show noise.
    """

    mean_db: FloatArray
    peak_db: FloatArray
    loudest: ComplexArray


class Meter:
    """Measures the samples pushed since it was last read. Those that are not finite count as zero.

    Attributes:
        count: How many samples those are.
    """

    def __init__(self, antennas: int, full_scale: float = 1.0) -> None:
        self._antennas = antennas
        self._full_scale = limits.real_number("full_scale", full_scale, 0)
        self._rest = np.zeros((antennas, 0), np.complex64)
        self._clear()

    def push(self, y: ComplexArray) -> None:
        """Take (antennas, count) more samples. They count once they fill a stretch."""
        y = np.concatenate([self._rest, y], axis=1, dtype=np.complex64)
        whole = y.shape[1] - y.shape[1] % STRETCH
        self._rest = y[:, whole:]
        if whole:
            self._measure(y[:, :whole].reshape(self._antennas, -1, STRETCH))

    def read(self) -> Levels:
        """The levels since the last reading."""
        mean = self._energy / max(self.count, 1) / self._full_scale**2
        levels = Levels(_db(mean), _db((self._peak / self._full_scale) ** 2), self._loudest)
        self._clear()
        return levels

    def _clear(self) -> None:
        self.count = 0
        self._energy, self._peak = np.zeros(self._antennas), np.zeros(self._antennas)
        self._loudest, self._loudest_energy = self._rest[:, :0], -1.0

    def _measure(self, stretches: ComplexArray) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            energies = row_energy(stretches)
            if not np.isfinite(energies).all():
                stretches = np.where(np.isfinite(stretches), stretches, 0)
                energies = row_energy(stretches.astype(np.complex128))
        parts = np.ascontiguousarray(stretches).view(np.float32)
        self._peak = np.max([self._peak, parts.max(axis=(1, 2)), -parts.min(axis=(1, 2))], axis=0)
        self._energy += energies.sum(axis=1, dtype=np.float64)
        self.count += stretches.shape[1] * STRETCH
        totals = energies.sum(axis=0, dtype=np.float64)
        if totals.max() > self._loudest_energy:
            self._loudest, self._loudest_energy = stretches[:, totals.argmax()].copy(), totals.max()


def _db(powers: FloatArray) -> FloatArray:
    return 10 * np.log10(np.maximum(powers, 10 ** (FLOOR_DB / 10)))
