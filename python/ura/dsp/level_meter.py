"""How loud a radio's raw samples are, for someone who is setting its gain."""

from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.numerics.arrays import ComplexArray, FloatArray, is_finite, row_energy

STRETCH = 2048
"""Samples in the loudest stretch: shorter than a burst, and enough to tell clipping by."""
FLOOR_DB = -200.0
"""The level of exact zeros."""
_FEW_ANTENNAS, _STRIDE = 4, 16
"""Of a larger array only every so many samples are measured, and the loudest stretch whole."""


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
        self._antennas, self._stride = antennas, 1 if antennas <= _FEW_ANTENNAS else _STRIDE
        self._full_scale = limits.real_number("full_scale", full_scale, 0)
        self._rest = np.zeros((antennas, 0), np.complex64)
        self._clear()

    def push(self, y: ComplexArray) -> None:
        """Take (antennas, count) more samples. They count once they fill a stretch."""
        if held := self._rest.shape[1]:
            self._rest, y = np.hstack([self._rest, y[:, : STRETCH - held]]), y[:, STRETCH - held :]
            if self._rest.shape[1] < STRETCH:
                return
            self._measure(self._rest)
        whole = y.shape[1] - y.shape[1] % STRETCH
        self._rest = y[:, whole:].copy()
        if whole:
            self._measure(y[:, :whole])

    def read(self) -> Levels:
        """The levels since the last reading."""
        self._note_peaks(self._loudest)
        mean = self._energy / max(self.count, 1) / self._full_scale**2
        levels = Levels(_db(mean), _db((self._peak / self._full_scale) ** 2), self._loudest)
        self._clear()
        return levels

    def _clear(self) -> None:
        self.count = 0
        self._energy, self._peak = np.zeros(self._antennas), np.zeros(self._antennas)
        self._loudest, self._loudest_energy = np.zeros((self._antennas, 0), np.complex64), -1.0

    def _measure(self, samples: ComplexArray) -> None:
        shape = self._antennas, -1, STRETCH // self._stride
        stretches = _finite(samples[:, :: self._stride]).reshape(shape)
        with np.errstate(over="ignore", invalid="ignore"):
            energies = row_energy(stretches)
            if not np.isfinite(energies).all():
                energies = row_energy(stretches.astype(np.complex128))
        self._note_peaks(stretches)
        self._energy += self._stride * energies.sum(axis=1, dtype=np.float64)
        self.count += samples.shape[1]
        totals = energies.sum(axis=0, dtype=np.float64)
        if totals.max() > self._loudest_energy:
            self._loudest = _finite(samples[:, totals.argmax() * STRETCH :][:, :STRETCH])
            self._loudest_energy = totals.max()

    def _note_peaks(self, samples: ComplexArray) -> None:
        parts = samples.view(np.float32).reshape(self._antennas, 2 * samples[0].size)
        highest, lowest = parts.max(axis=1, initial=0), parts.min(axis=1, initial=0)
        self._peak = np.max([self._peak, highest, -lowest], axis=0)


def _finite(samples: ComplexArray) -> ComplexArray:
    """A copy in row order, with zeros for what is not finite."""
    copy = samples.astype(np.complex64, order="C")
    return copy if is_finite(copy) else np.where(np.isfinite(copy), copy, 0)


def _db(powers: FloatArray) -> FloatArray:
    return 10 * np.log10(np.maximum(powers, 10 ** (FLOOR_DB / 10)))
