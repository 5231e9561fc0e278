"""Senders in sight of an array: Rician channels on a line, and plane waves on any array."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ura import limits
from ura.channels.base import ChannelModel, check_level
from ura.channels.propagation import random_phases
from ura.channels.rayleigh import EqualPower
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.trial import AntennaArray


@dataclass(frozen=True)
class LineOfSight(ChannelModel):
    """A plane wave from each user's own direction, plus Rayleigh scattering.

    A moving user has a random heading, which sets the plane wave's Doppler shift.

    Attributes:
        snr_db: Every user's mean SNR per sample and antenna.
        rician_db: Power of the plane wave over that of the scattering.
        sector_degrees: Width of the sector, centred on broadside, that users are spread over.
        spacing: Distance between antennas, in wavelengths.
    """

    snr_db: float = 0.0
    rician_db: float = 10.0
    sector_degrees: float = 120.0
    spacing: float = 0.5

    def __post_init__(self) -> None:
        check_level("snr_db", self.snr_db)
        check_level("rician_db", self.rician_db)
        limits.real_number("sector_degrees", self.sector_degrees, 0, 360)
        limits.real_number("spacing", self.spacing, 0, 1e6)

    def generate(
        self, rng: np.random.Generator, users: int, antennas: int, slots: int, doppler: float
    ) -> ComplexArray:
        bearing = np.radians(self.sector_degrees) * (rng.random((users, 1)) - 0.5)
        across_array = self.spacing * np.sin(bearing) * np.arange(antennas)
        shift = doppler * random_phases(rng, users, 1).real
        over_time = shift * np.arange(slots)[:, None, None]
        direct = random_phases(rng, users, 1) * np.exp(2j * np.pi * (across_array + over_time))
        scattered = EqualPower().generate(rng, users, antennas, slots, doppler)
        ratio = 10 ** (self.rician_db / 10)
        level = np.sqrt(10 ** (self.snr_db / 10) / (1 + ratio))
        return level * (np.sqrt(ratio) * direct + scattered)


@dataclass(frozen=True, eq=False)
class Placed(ChannelModel):
    """One plane wave at 0 dB from each user, through the array's cables.

    Attributes:
        bearings: Of the users in turn, in degrees. None draws them.
        frequency: The carrier in Hz. None: the array's.
    """

    array: AntennaArray
    bearings: Any = None
    frequency: float | None = None

    @property
    def default_antennas(self) -> int:
        return self.array.antennas

    def check(self, users: int, antennas: int) -> None:
        super().check(users, antennas)
        if antennas != self.array.antennas:
            raise UraError(f"the array has {self.array.antennas} antennas, not {antennas}")

    def from_user(self, user: int) -> "Placed":
        """The same, with this user's turn first."""
        return (
            self if self.bearings is None else replace(self, bearings=np.roll(self.bearings, -user))
        )

    def generate(
        self, rng: np.random.Generator, users: int, antennas: int, slots: int, doppler: float
    ) -> ComplexArray:
        bearings = rng.uniform(0, 360, users) if self.bearings is None else self.bearings
        waves = self.array.steering(np.resize(bearings, users), self.frequency)
        turns = doppler * random_phases(rng, users, 1).real * np.arange(slots)[:, None, None]
        return waves * random_phases(rng, users, 1) * np.exp(2j * np.pi * turns)
