"""Rayleigh fading, independent between antennas: the paper's cell, and equal powers."""

from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.channels.base import ChannelModel, check_level
from ura.channels.jakes import fade
from ura.channels.propagation import complex_normal
from ura.numerics.arrays import ComplexArray, FloatArray

LOSS_AT_ONE_METRE_DB = 15.3
LOSS_PER_DECADE_DB = 37.6


@dataclass(frozen=True)
class EqualPower(ChannelModel):
    """Users with the same mean SNR per sample and antenna."""

    snr_db: float = 0.0

    def __post_init__(self) -> None:
        check_level("snr_db", self.snr_db)

    def generate(
        self, rng: np.random.Generator, users: int, antennas: int, slots: int, doppler: float
    ) -> ComplexArray:
        fading = fade(rng, complex_normal(rng, users, antennas), 1.0, slots, doppler)
        return 10 ** (self.snr_db / 20) * fading


@dataclass(frozen=True)
class Cell(ChannelModel):
    """The paper's cell: users spread evenly over a ring, with path loss 15.3 + 37.6 log10 r dB.

    Attributes:
        power_dbm: Every user's transmit power.
        inner_radius: The least distance from the base station, in metres.
        outer_radius: The greatest.
        noise_dbm: Noise power at an antenna. The default is -169 dBm/Hz over 10 MHz.
    """

    power_dbm: float = 20.0
    inner_radius: float = 5.0
    outer_radius: float = 1000.0
    noise_dbm: float = -99.0

    def __post_init__(self) -> None:
        check_level("noise_dbm", self.noise_dbm)
        check_level("power_dbm", self.power_dbm)
        check_level("power_dbm less noise_dbm", self.power_dbm - self.noise_dbm)
        inner = limits.real_number("inner_radius", self.inner_radius, 1, 1e7)
        limits.real_number("outer_radius", self.outer_radius, inner, 1e7)

    def generate(
        self, rng: np.random.Generator, users: int, antennas: int, slots: int, doppler: float
    ) -> ComplexArray:
        distances = np.sqrt(rng.uniform(self.inner_radius**2, self.outer_radius**2, (users, 1)))
        fading = EqualPower().generate(rng, users, antennas, slots, doppler)
        return 10 ** (self.snr_db_at(distances) / 20) * fading

    def snr_db_at(self, distance: FloatArray) -> FloatArray:
        """The mean SNR of users so many metres away."""
        loss_db = LOSS_AT_ONE_METRE_DB + LOSS_PER_DECADE_DB * np.log10(distance)
        return self.power_dbm - loss_db - self.noise_dbm
