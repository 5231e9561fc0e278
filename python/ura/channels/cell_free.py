"""Many small sites, whose samples all reach one receiver."""

import math
from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.channels.base import ChannelModel, check_level
from ura.channels.one_ring import OneRing
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray

LOSS_AT_ONE_METRE_DB = 30.5
LOSS_PER_DECADE_DB = 36.7


@dataclass(frozen=True)
class CellFree(ChannelModel):
    """Sites on a grid in a square of users, with path loss 30.5 + 36.7 log10 d dB and shadowing.

    The defaults are those of CEFURA's program. The antennas are shared out among the sites in
    order, two to each unless their number is given. Those of one site fade as in `OneRing`.

    Attributes:
        power_dbm: Every user's transmit power.
        sites: A square number. Each site stands in the middle of its share of the square.
        side: The square's, in metres.
        height: Of the sites above the users, in metres.
        shadowing_db: Its standard deviation. Each pair of a user and a site draws its own.
        noise_dbm: Noise power at an antenna.
        spread_degrees: As for `OneRing`.
    """

    power_dbm: float = 10.0
    sites: int = 49
    side: float = 550.0
    height: float = 13.35
    shadowing_db: float = 4.0
    noise_dbm: float = -84.0
    spread_degrees: float = 10.0

    def __post_init__(self) -> None:
        check_level("noise_dbm", self.noise_dbm)
        check_level("power_dbm", self.power_dbm)
        check_level("power_dbm less noise_dbm", self.power_dbm - self.noise_dbm)
        sites = limits.whole_number("sites", self.sites, 1, limits.MAX_ANTENNAS)
        if math.isqrt(sites) ** 2 != sites:
            raise UraError(f"sites must be a square number, such as 16 or 49, not {sites}")
        limits.real_number("side", self.side, 1, 1e7)
        limits.real_number("height", self.height, 1, 1e7)
        limits.real_number("shadowing_db", self.shadowing_db, 0, 20)
        limits.real_number("spread_degrees", self.spread_degrees, 0, 180)

    @property
    def default_antennas(self) -> int:
        return min(2 * self.sites, limits.MAX_ANTENNAS)

    def generate(
        self, rng: np.random.Generator, users: int, antennas: int, slots: int, doppler: float
    ) -> ComplexArray:
        across = math.isqrt(self.sites)
        lines = (np.arange(across) + 0.5) / across
        sites = (lines[:, None] + 1j * lines).reshape(-1, 1)
        ways = self.side * (rng.random(users) + 1j * rng.random(users) - sites)
        loss_db = LOSS_PER_DECADE_DB * np.log10(np.hypot(abs(ways), self.height))
        loss_db += LOSS_AT_ONE_METRE_DB + rng.normal(0, self.shadowing_db, ways.shape)
        amplitudes = 10 ** ((self.power_dbm - loss_db - self.noise_dbm) / 20)

        site = np.arange(antennas) * self.sites // antennas
        place = np.arange(antennas) - np.searchsorted(site, site)
        ring, widest = OneRing(spread_degrees=self.spread_degrees), place.max() + 1
        fading = ring.from_bearings(rng, np.angle(ways).reshape(-1), widest, slots, doppler)
        fading = fading.reshape(slots, self.sites, users, widest).swapaxes(1, 2)
        return fading[:, :, site, place] * amplitudes[site].T
