"""Where the antennas stand, and so from where a sender's channel says that it came."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray, FloatArray

# Phases across an array, and so stored calibrations, need more than the 3e8 of `channels.jakes`.
_EXACT_SPEED_OF_LIGHT = 299_792_458.0
_STRAIGHT = 0.01  # An array that is no wider than this share of its length is a line.
_MOST_WAVELENGTHS = 200  # From the centre. Positions beyond that are not in metres.


@dataclass(frozen=True, eq=False)
class AntennaArray:
    """Bearings are degrees clockwise from north. An antenna nearer the sender is ahead in phase.

    A line cannot tell its two sides apart. It answers on the northern one, or if it runs north
    and south on the eastern one.

    Attributes:
        positions: (antennas, 2) metres east and north.
        gains: (antennas,) what each one's cable and tuner multiply by. None: they are alike.
        frequency: The carrier in Hz at which the gains hold, and that serves if no other is known.
    """

    positions: Any
    gains: Any = None
    frequency: float | None = None

    def __post_init__(self) -> None:
        positions = _numbers("positions", self.positions, float, "pairs of east and north", -1, 2)
        antennas = len(_indices(len(positions)))
        if not np.ptp(positions, axis=0).any():
            raise UraError("the array's antennas all stand in one place")
        object.__setattr__(self, "positions", positions)
        if self.gains is not None:
            gains = _numbers("gains", self.gains, complex, "one for each antenna", antennas)
            object.__setattr__(self, "gains", gains)
        if self.frequency is not None:
            self.steering([], self.frequency)

    @classmethod
    def line(cls, antennas: int, spacing: float) -> "AntennaArray":
        """Antennas from west to east, so many metres apart."""
        east = _indices(antennas) * limits.real_number("spacing (m)", spacing, 0)
        return cls(np.column_stack([east, 0 * east]))

    @classmethod
    def circle(cls, antennas: int, radius: float) -> "AntennaArray":
        """Antenna 0 is so many metres north of the centre, and the others follow clockwise."""
        directions = _directions(360 * _indices(antennas) / antennas)
        return cls(directions * limits.real_number("radius (m)", radius, 0))

    @property
    def antennas(self) -> int:
        return len(self.positions)

    def steering(self, bearings: ArrayLike, frequency: float | None = None) -> ComplexArray:
        """The (senders, antennas) channels of distant senders in plain sight."""
        phases = 2 * np.pi * _directions(bearings) @ self._in_wavelengths(frequency).T
        return np.exp(1j * phases) * (1 if self.gains is None else self.gains)

    def bearings(self, channels: ArrayLike, frequency: float | None = None) -> FloatArray:
        """The (senders,) bearings of (senders, antennas) channels, on a carrier of so many Hz."""
        return self.find(channels, frequency)[0]

    def find(
        self, channels: ArrayLike, frequency: float | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The likeliest bearings, and the share of each channel's power that its bearing explains.

        A channel of zeros has neither, and gives NaN.
        """
        matched, step = _search_grid(self, frequency)
        power = abs(self._unit_rows(channels) @ matched) ** 2
        best = power.argmax(axis=1)
        before, peak, after = power[np.arange(len(power)), (best + [[-1], [0], [1]]) % len(power.T)]
        between = (after - before) / np.maximum(2 * (2 * peak - before - after), 1e-300)
        bearings = self._on_its_side(step * (best + between))
        return np.where(peak > 0, bearings, np.nan), np.where(peak > 0, peak, np.nan)

    def calibrated(
        self, channels: ArrayLike, bearings: ArrayLike, frequency: float | None = None
    ) -> "AntennaArray":
        """This array with the gains that best explain the channels of senders at known bearings."""
        rows = self._unit_rows(channels)
        known = _numbers("bearings", np.ravel(bearings), float, "one for each channel", len(rows))
        if not rows.any():
            raise UraError("calibration needs the channel of at least one sender")
        ideal = replace(self, gains=None).steering(known, frequency)
        # With its direction taken out, each channel is the gains times a factor of its own.
        gains = np.linalg.svd(rows * ideal.conj(), full_matrices=False)[2][0]
        gains *= math.sqrt(self.antennas) * np.exp(-1j * np.angle(gains[0]))
        return replace(self, gains=gains, frequency=frequency or self.frequency)

    def _in_wavelengths(self, frequency: float | None) -> FloatArray:
        if (hertz := self.frequency if frequency is None else frequency) is None:
            raise UraError("bearings need the carrier: put `frequency` in the array's file")
        hertz = limits.real_number("frequency (Hz)", hertz, 1e5, limits.MAX_HERTZ)
        places = (self.positions - self.positions.mean(axis=0)) * hertz / _EXACT_SPEED_OF_LIGHT
        if abs(places).max() > _MOST_WAVELENGTHS:
            raise UraError("the array is hundreds of wavelengths wide: give positions in metres")
        return places

    def _unit_rows(self, channels: ArrayLike) -> ComplexArray:
        shape = f"rows for the array's {self.antennas} antennas"
        rows = _numbers("channels", np.atleast_2d(channels), complex, shape, -1, self.antennas)
        return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)

    def _on_its_side(self, bearings: FloatArray) -> FloatArray:
        _, (length, width), (_, across) = np.linalg.svd(
            self.positions - self.positions.mean(axis=0), full_matrices=False
        )
        if width <= _STRAIGHT * length:
            east, north = across * np.sign(across[1] if abs(across[1]) > 1e-9 else across[0])
            front = math.degrees(math.atan2(east, north))
            bearings = front + np.degrees(np.arcsin(np.sin(np.radians(bearings - front))))
        return bearings % 360 % 360  # Once leaves 360 for the least negative numbers.


@lru_cache(maxsize=8)
def _search_grid(array: AntennaArray, frequency: float | None) -> tuple[ComplexArray, float]:
    """The (antennas, directions) matched beams, some twenty to a beam's width, and their step."""
    directions = max(720, math.ceil(256 * abs(array._in_wavelengths(frequency)).max()))
    beams = array._unit_rows(array.steering(np.arange(directions) * 360 / directions, frequency))
    return beams.conj().T, 360 / directions


def _directions(bearings: ArrayLike) -> FloatArray:
    angles = np.radians(np.ravel(bearings))
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _indices(antennas: int) -> FloatArray:
    return np.arange(limits.whole_number("an array's antennas", antennas, 2, limits.MAX_ANTENNAS))


def _numbers(name: str, given: Any, kind: type, expected: str, *shape: int) -> Any:
    """`given` as an array of this shape, in which -1 is any length."""
    try:
        values: Any = np.array(given, kind)
    except (TypeError, ValueError):
        values = np.array(math.nan)
    fits = values.ndim == len(shape) and all(n in (-1, m) for n, m in zip(shape, values.shape))
    if not fits or not np.isfinite(values).all():
        raise UraError(f"{name} must be finite numbers: {expected}")
    return values
