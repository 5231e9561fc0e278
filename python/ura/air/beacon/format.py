"""What goes on the air: a beacon, a guard time, and the devices' bursts."""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.codebooks import draws
from ura.dsp import pulse
from ura.encoder import encode
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.scheme import Scheme, check_scheme

# Long enough that one antenna at 0 dB measures the carrier to 6 millionths of the symbol rate.
BEACON_SYMBOLS = 1024
_BEACON_SEED = int.from_bytes(b"URA", "big")

MAX_CARRIER_OFFSET = 0.25
"""The carrier offset, in cycles a symbol, up to which beacons are found."""
MAX_CLOCK_OFFSET = 200e-6
"""The largest sample-clock error between two radios that is allowed for."""


def beacon_symbols() -> ComplexArray:
    """The beacon's (BEACON_SYMBOLS,) QPSK symbols, the same for every scheme."""
    quadrants = draws.words(_BEACON_SEED, 0, BEACON_SYMBOLS) >> np.uint64(62)
    return np.exp(0.5j * np.pi * (quadrants + 0.5)).astype(np.complex64)


def within_full_scale(samples: ComplexArray, axis: int | None) -> ComplexArray:
    """Scale down, along `axis`, what would pass a magnitude of 1. Clipping would distort it."""
    peak = np.abs(samples).max(axis=axis, keepdims=True, initial=0)
    return (samples / np.maximum(peak / np.float32(0.999), 1)).astype(np.complex64)


@dataclass(frozen=True)
class AirFormat:
    """The part of `Waveform` that a transmitter needs. The attributes are described there."""

    scheme: Scheme = field(default_factory=Scheme)
    sample_rate: float = 1e6
    samples_per_symbol: int = 4
    roll_off: float = 0.35
    guard: int = 64
    back_off_db: float = 12.0
    period: float = 0.1

    def __post_init__(self) -> None:
        check_scheme(self.scheme)
        self._keep_whole("samples_per_symbol", 2, 64)
        self._keep_whole("guard", 0, 1 << 16)
        self._keep_real("sample_rate", 1, 1e10)
        self._keep_real("roll_off", 0.2, 0.5)
        self._keep_real("back_off_db", 0, 60)
        self._keep_real("period", 1e-6, 3600)

    def _keep_whole(self, name: str, low: int, high: int) -> None:
        object.__setattr__(self, name, limits.whole_number(name, getattr(self, name), low, high))

    def _keep_real(self, name: str, low: float, high: float) -> None:
        object.__setattr__(self, name, limits.real_number(name, getattr(self, name), low, high))

    @property
    def symbol_rate(self) -> float:
        """Symbols a second. A symbol is one sample of a codeword."""
        return self.sample_rate / self.samples_per_symbol

    @property
    def bandwidth(self) -> float:
        """The occupied bandwidth in Hz."""
        return self.symbol_rate * (1 + self.roll_off)

    @property
    def amplitude(self) -> float:
        """The RMS amplitude of a beacon or a burst, where full scale is 1."""
        return math.pow(10, -self.back_off_db / 20)

    @property
    def tail_samples(self) -> int:
        """Samples from the start of a beacon or burst to the peak of its first symbol."""
        return pulse.TAIL * self.samples_per_symbol

    @property
    def beacon_samples(self) -> int:
        """Samples in the beacon."""
        return BEACON_SYMBOLS * self.samples_per_symbol + 2 * self.tail_samples

    @property
    def burst_offset(self) -> int:
        """Samples from the beacon's first sample to the burst's first."""
        return self.beacon_samples + self.guard * self.samples_per_symbol

    @property
    def burst_samples(self) -> int:
        """Samples in a burst."""
        return self.scheme.frame_length * self.samples_per_symbol + 2 * self.tail_samples

    @property
    def frame_samples(self) -> int:
        """Samples from the beacon's first to the burst's last."""
        return self.burst_offset + self.burst_samples

    @property
    def period_samples(self) -> int:
        """Samples from one beacon to the next. A period too short for a frame is refused."""
        samples = round(self.period * self.sample_rate)
        if samples < self.frame_samples:
            raise UraError(
                f"a period of {self.period:g} s is shorter than a frame, which takes "
                f"{self.frame_samples / self.sample_rate:g} s at {self.sample_rate:g} samples/s"
            )
        return samples

    @property
    def spacing_samples(self) -> int:
        """The period in samples, or a frame if that is longer. A receiver needs no more."""
        return max(round(self.period * self.sample_rate), self.frame_samples)

    def beacon(self) -> ComplexArray:
        """The (beacon_samples,) complex64 samples that mark a frame."""
        return _beacon(self).copy()

    def burst(self, bits: ArrayLike) -> ComplexArray:
        """Turn (users, message_bits) messages into (users, burst_samples) complex64 bursts."""
        return self.shaped(encode(self.scheme, bits))

    def shaped(self, symbols: ComplexArray) -> ComplexArray:
        """Turn (rows, count) symbols of unit power into samples at the waveform's level."""
        samples = pulse.shape(symbols, self.samples_per_symbol, self.roll_off)
        return within_full_scale(samples * np.float32(self.amplitude), axis=1)


@lru_cache(maxsize=8)
def _beacon(air: AirFormat) -> ComplexArray:
    return air.shaped(beacon_symbols()[None])[0]


def check_waveform(waveform: object) -> AirFormat:
    """Return `waveform`, or refuse it if it is something else."""
    if not isinstance(waveform, AirFormat):
        raise UraError(f"waveform must be a ura.Waveform, not {type(waveform).__name__}")
    return waveform


def whole_periods(air: AirFormat, interval: float) -> int:
    """How many periods lie between two beacons `interval` samples apart; 0 if no whole number."""
    period = max(round(air.period * air.sample_rate), 1)
    count = round(interval / period)
    slack = MAX_CLOCK_OFFSET * interval + air.samples_per_symbol
    # After too long a time, such as a bad timestamp gives, clock error makes the count a guess.
    return count if abs(interval - count * period) <= slack < period / 4 else 0
