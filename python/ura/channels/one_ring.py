"""Channels that are correlated along a uniform linear array."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import roots_legendre

from ura import limits
from ura.channels.base import ChannelModel, check_level
from ura.channels.rayleigh import EqualPower
from ura.numerics.arrays import ComplexArray, FloatArray

_SPARE_RAYS = 8  # Beyond one for each radian of phase, which makes the covariance exact to 1e-6.


@dataclass(frozen=True)
class OneRing(ChannelModel):
    """Rayleigh fading from a ring of scatterers around each user, which spans only some angles.

    Attributes:
        snr_db: Every user's mean SNR per sample and antenna.
        spread_degrees: Rays arrive evenly from up to so far on either side of the user's bearing.
        sector_degrees: Width of the sector, centred on broadside, that users are spread over.
        spacing: Distance between antennas, in wavelengths.
    """

    snr_db: float = 0.0
    spread_degrees: float = 10.0
    sector_degrees: float = 120.0
    spacing: float = 0.5

    def __post_init__(self) -> None:
        check_level("snr_db", self.snr_db)
        limits.real_number("spread_degrees", self.spread_degrees, 0, 180)
        limits.real_number("sector_degrees", self.sector_degrees, 0, 360)
        limits.real_number("spacing", self.spacing, 0, 10)

    def generate(
        self, rng: np.random.Generator, users: int, antennas: int, slots: int, doppler: float
    ) -> ComplexArray:
        bearings = np.radians(self.sector_degrees) * (rng.random(users) - 0.5)
        return self.from_bearings(rng, bearings, antennas, slots, doppler)

    def from_bearings(
        self,
        rng: np.random.Generator,
        bearings: FloatArray,
        antennas: int,
        slots: int,
        doppler: float,
    ) -> ComplexArray:
        """(slots, users, antennas) channels of users at (users,) radians from broadside."""
        spread = math.radians(self.spread_degrees)
        phases = 2 * np.pi * self.spacing * np.arange(antennas)
        # One Gaussian ray at each node of a quadrature gives the covariance of the whole ring.
        nodes, weights = roots_legendre(math.ceil(phases[-1] * spread) + _SPARE_RAYS)
        gains = EqualPower(self.snr_db).generate(rng, len(bearings), len(nodes), slots, doppler)
        channels = np.zeros((slots, len(bearings), antennas), complex)
        for node, gain in zip(nodes, np.moveaxis(gains * np.sqrt(weights / 2), 2, 0), strict=True):
            steering = np.exp(1j * np.outer(np.sin(bearings + spread * node), phases))
            channels += gain[:, :, None] * steering
        return channels
