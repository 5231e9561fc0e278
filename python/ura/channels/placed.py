"""Senders in plain sight of an array, to rehearse bearings."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ura.channels.base import ChannelModel
from ura.channels.propagation import random_phases
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.trial import AntennaArray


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
