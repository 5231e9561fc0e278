"""What every channel model offers, and any of them at another level."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.parts import blaming, checked_array

MAX_LEVEL_DB = 200.0
"""Levels within this of the noise keep every power inside the range of single precision."""


def check_level(name: str, level_db: object) -> float:
    """Return a level in dB, or refuse it."""
    return limits.real_number(name, level_db, -MAX_LEVEL_DB, MAX_LEVEL_DB)


class ChannelModel(ABC):
    """Random channels, scaled so that |h|^2 is the SNR per sample at unit noise power.

    A model of your own implements `generate`.
    """

    @property
    def default_antennas(self) -> int:
        """The antenna count where the user names none."""
        return 32

    def check(self, users: int, antennas: int) -> None:
        """Refuse counts that the model cannot serve."""
        limits.whole_number("users", users, 0, limits.MAX_USERS)
        limits.whole_number("antennas", antennas, 1, limits.MAX_ANTENNAS)

    def draw(self, rng: np.random.Generator, users: int, antennas: int) -> ComplexArray:
        """Draw (users, antennas) complex64 channels of users at rest."""
        return self.draw_slots(rng, users, antennas, 1)[0].copy()

    def draw_slots(
        self, rng: np.random.Generator, users: int, antennas: int, slots: int, doppler: float = 0.0
    ) -> ComplexArray:
        """Draw (slots, users, antennas) complex64 channels, which are read-only.

        Args:
            doppler: The largest Doppler shift in cycles a slot; see `doppler_per_slot`.
        """
        limits.whole_number("slots", slots, 1, limits.MAX_SLOTS)
        self.check(users, antennas)
        drawn = slots if limits.real_number("doppler", doppler, 0) else 1
        if drawn * users * antennas > limits.MAX_FRAME_SAMPLES:
            raise UraError(
                f"{users} moving users on {antennas} antennas over {slots} slots are past the "
                f"limit of {limits.MAX_FRAME_SAMPLES} channel coefficients a frame"
            )
        with blaming("model", self):
            axes = {"slots": drawn, "users": users, "antennas": antennas}
            channels = self.generate(rng, users, antennas, drawn, doppler)
            channels = checked_array("the channels", channels, **axes).copy()
        return np.broadcast_to(channels, (slots, users, antennas))

    @abstractmethod
    def generate(
        self, rng: np.random.Generator, users: int, antennas: int, slots: int, doppler: float
    ) -> ComplexArray:
        """Return (slots, users, antennas) channels. The arguments are already checked."""


@dataclass(frozen=True)
class _Amplified(ChannelModel):
    model: ChannelModel
    gain_db: float

    @property
    def default_antennas(self) -> int:
        return self.model.default_antennas

    def check(self, users: int, antennas: int) -> None:
        self.model.check(users, antennas)

    def generate(
        self, rng: np.random.Generator, users: int, antennas: int, slots: int, doppler: float
    ) -> ComplexArray:
        channels = self.model.draw_slots(rng, users, antennas, slots, doppler)
        return channels * 10 ** (self.gain_db / 20)


def at_level(model: ChannelModel, name: str, level: float) -> ChannelModel:
    """The model with its "snr_db" or "power_dbm" at `level`. One with neither is at 0 dB of SNR."""
    if not hasattr(model, name) and (name == "power_dbm" or hasattr(model, "power_dbm")):
        raise UraError(f"the {type(model).__name__} model has no {name}")
    return _Amplified(model, check_level(name, level) - getattr(model, name, 0))
