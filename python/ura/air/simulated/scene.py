"""Where the devices stand, and what lies between them and the antennas."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ura import limits
from ura.air.kinds import AnyFormat
from ura.air.simulated.link import Link
from ura.air.simulated.neighbour import Neighbour
from ura.air.simulated.oscillator import OSCILLATORS, Carrier, Oscillator
from ura.channels import MODELS, Cell, ChannelModel, Measured, complex_normal
from ura.channels.base import check_level
from ura.channels.jakes import SPEED_OF_LIGHT
from ura.errors import UraError
from ura.files.textfile import check_keys, choice
from ura.numerics.arrays import ComplexArray, FloatArray, power

PROFILES: dict[str, tuple[tuple[float, ...], tuple[float, ...]]] = {
    "flat": ((0,), (0,)),
    "EPA": ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "EVA": (
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "ETU": ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
}
"""Each path's delay in ns and mean power in dB. All but the first are from 3GPP TS 36.104."""

# One ray that moves is only a frequency offset. About this many in all make the channel fade.
_MOVING_RAYS = 8
_MOST_NEIGHBOURS = 64


@dataclass(frozen=True)
class Scene:
    """Devices spread evenly over a disc. Every path has Rayleigh fading on each antenna.

    Attributes:
        snr_db: Each device's SNR per symbol and antenna, before fading: one value, or the two ends
            of a range in which it is uniform. By default 0 to 20 dB, or with a `model` 0 dB.
        profile: The multipath: "flat", "EPA", "EVA" or "ETU".
        radius: Of the disc, in metres.
        doppler: The largest Doppler shift in Hz. Each path has its own.
        power_dbm: If given, a device's SNR follows from its distance as in the paper's cell, and
            `snr_db` is not used.
        oscillator: Every transmitter's but a beacon's: an `Oscillator`, a dict of its attributes,
            or "ideal", "typical" or "pulled". None is ideal.
        neighbours: Other systems in the band. Each is a `Neighbour`, a dict of its attributes, or
            the name of its kind.
        model: A `ChannelModel`, such as `Measured`, gives each device's channel in place of the
            Rayleigh fading. Its level in dB adds to the device's. The paths of a `profile` add up
            to that channel at the carrier, and with a `doppler` it fades from there.
    """

    snr_db: Any = None
    profile: str = "flat"
    radius: float = 0.0
    doppler: float = 0.0
    power_dbm: float | None = None
    oscillator: Any = None
    neighbours: Any = ()
    model: ChannelModel | None = None

    def __post_init__(self) -> None:
        if self.model is not None:
            object.__setattr__(self, "model", MODELS.find(self.model))
        usual = (0.0, 20.0) if self.model is None else 0.0
        given = usual if self.snr_db is None else self.snr_db
        ends = given if isinstance(given, tuple | list) else (given,) * 2
        if len(ends) != 2:
            raise UraError(f"snr_db must be one number or two, not {self.snr_db!r}")
        object.__setattr__(self, "snr_db", tuple(sorted(check_level("snr_db", e) for e in ends)))
        object.__setattr__(self, "profile", choice("profile", self.profile, PROFILES))
        limits.real_number("radius (m)", self.radius, 0, limits.MAX_SIMULATED_RADIUS)
        limits.real_number("doppler (Hz)", self.doppler, 0, 1e6)
        if self.power_dbm is not None:
            Cell(self.power_dbm)
        object.__setattr__(self, "oscillator", _oscillator(self.oscillator))
        object.__setattr__(self, "neighbours", _neighbours(self.neighbours))

    def carrier(
        self, rng: np.random.Generator, sample_rate: float
    ) -> Callable[[ComplexArray], ComplexArray]:
        """What one more device's oscillator does to its stream. An ideal one draws nothing."""
        return Carrier(self.oscillator, sample_rate, rng).carry if self.oscillator else np.asarray

    def draw(
        self,
        rng: np.random.Generator,
        waveform: AnyFormat,
        devices: int,
        antennas: int,
        round_trip: bool,
    ) -> list[Link]:
        """A link for each device, scaled for noise of unit power in each sample.

        Args:
            round_trip: Whether the devices answer a beacon, and so are late by twice their
                distance.
        """
        limits.whole_number("devices", devices, 0, limits.MAX_USERS)
        limits.whole_number("antennas", antennas, 1, limits.MAX_ANTENNAS)
        rate = waveform.sample_rate
        distances = self.radius * np.sqrt(rng.random(devices))
        delays = (1 + round_trip) * distances / SPEED_OF_LIGHT * rate
        levels = 10 ** (self._snr_db_at(rng, distances) / 20)
        levels *= math.sqrt(waveform.symbol_rate / rate) / waveform.amplitude

        nanoseconds, powers_db = np.array(PROFILES[self.profile], float)
        rays = math.ceil(_MOVING_RAYS / len(powers_db)) if self.doppler else 1
        lags = np.repeat(nanoseconds * 1e-9 * rate, rays)
        shares = np.repeat(10 ** (powers_db / 10), rays)[:, None]
        shares /= shares.sum()
        gains = complex_normal(rng, devices, len(lags), antennas) * np.sqrt(shares)
        if self.model is not None:
            channels = self.model.draw(rng, devices, antennas)[:, None]
            gains *= abs(channels)
            gains += shares * (channels - gains.sum(axis=1, keepdims=True))
        gains *= levels[:, None, None]
        dopplers = self.doppler / rate * np.cos(2 * np.pi * rng.random((devices, len(lags))))
        return [Link(gains[d], lags, dopplers[d], float(delays[d])) for d in range(devices)]

    def one_place(self, rng: np.random.Generator, antennas: int) -> "Scene":
        """The scene of a device that stays where it is: only its fading is still drawn."""
        (snr_db,) = self._snr_db_at(rng, self.radius * np.sqrt(rng.random(1)))
        place = replace(self, snr_db=float(snr_db), radius=0, power_dbm=None)
        if self.model is None:
            return place
        channel = self.model.draw(rng, 1, antennas)
        return replace(place, model=Measured(channel, 10 * math.log10(power(channel).mean())))

    def _snr_db_at(self, rng: np.random.Generator, distances: FloatArray) -> FloatArray:
        if self.power_dbm is None:
            low, high = self.snr_db
            return rng.uniform(low, high, len(distances))
        cell = Cell(self.power_dbm)
        return cell.snr_db_at(np.maximum(distances, cell.inner_radius))


def _oscillator(given: object) -> Oscillator | None:
    if isinstance(given, Mapping):
        return Oscillator(**_attributes("oscillator", given, Oscillator))
    if given is None or isinstance(given, Oscillator):
        return given
    return OSCILLATORS[choice("oscillator", given, OSCILLATORS)]


def _neighbours(given: object) -> tuple[Neighbour, ...]:
    if given is None or (isinstance(given, str) and given.lower() == "none"):
        return ()
    listed = given if isinstance(given, tuple | list) else [given]
    limits.whole_number("the number of neighbours", len(listed), 0, _MOST_NEIGHBOURS)

    def neighbour(one: Any) -> Neighbour:
        if isinstance(one, Mapping):
            return Neighbour(**_attributes("neighbours", one, Neighbour))
        return one if isinstance(one, Neighbour) else Neighbour(one)

    return tuple(map(neighbour, listed))


def _attributes(name: str, given: Mapping[str, Any], kind: type) -> Mapping[str, Any]:
    check_keys(map(str, given), [field.name for field in fields(kind)], name)
    return given
