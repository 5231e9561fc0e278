"""A transmitter's carrier, whose phase is never the straight line that it should be."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.numerics.arrays import ComplexArray, FloatArray, phasors

WARMING_SECONDS = 0.2
"""The time constant with which a drift dies away, as the crystal's temperature levels off."""
_PAUSE = 64
"""After more zeros than this, a stream's next sample keys the transmitter anew."""
_NOISE_TAPS = 33

Course = Callable[[FloatArray], FloatArray]
"""From seconds since a burst began to radians."""


@dataclass(frozen=True)
class Oscillator:
    """How a device's carrier strays during a burst. The defaults are those of a cheap sensor.

    Attributes:
        pull: Keying the amplifier pulls the carrier off, by an amount uniform within so many Hz.
        settling: The time constant with which it comes back, in seconds.
        drift: The crystal warms and drifts, at a rate uniform within so many Hz a second.
        walk: The phase walks at random, by so many radians rms in a millisecond.
        noise_dbc: The synthesiser's phase noise, in dBc/Hz. None: there is none.
        noise_width: How far from the carrier that noise reaches, in Hz.
    """

    pull: float = 100.0
    settling: float = 1e-3
    drift: float = 1000.0
    walk: float = 0.03
    noise_dbc: float | None = -87.0
    noise_width: float = 100e3

    def __post_init__(self) -> None:
        limits.real_number("pull (Hz)", self.pull, 0, 1e6)
        limits.real_number("settling (s)", self.settling, 1e-9, 1e3)
        limits.real_number("drift (Hz a second)", self.drift, 0, 1e9)
        limits.real_number("walk (rad)", self.walk, 0, 100)
        if self.noise_dbc is not None:
            limits.real_number("noise_dbc", self.noise_dbc, -300, 0)
        limits.real_number("noise_width (Hz)", self.noise_width, 1, limits.MAX_HERTZ)

    def course(self, rng: np.random.Generator) -> Course:
        """Draw one burst's phase, less its walk and noise. Override it to replay a recorded one."""
        pull, drift = rng.uniform(-1, 1, 2) * (self.pull, self.drift)

        def radians(time: FloatArray) -> FloatArray:
            settled = -self.settling * np.expm1(-time / self.settling)
            warmed = WARMING_SECONDS * (time + WARMING_SECONDS * np.expm1(-time / WARMING_SECONDS))
            return 2 * np.pi * (pull * settled + drift * warmed)

        return radians


OSCILLATORS: dict[str, Oscillator | None] = {
    "ideal": None,
    "typical": Oscillator(),
    "pulled": Oscillator(pull=1000, drift=0, walk=0.05, noise_dbc=None),
}


class Carrier:
    """One oscillator as it runs. Chunk sizes do not change the result."""

    def __init__(
        self, oscillator: Oscillator, sample_rate: float, rng: np.random.Generator
    ) -> None:
        self._oscillator, self._rate = oscillator, sample_rate
        self._rng = offshoot(rng)
        self._step = oscillator.walk * math.sqrt(1e3 / sample_rate)
        self._taps = _noise_filter(oscillator, sample_rate)
        self._white = self._rng.standard_normal(_NOISE_TAPS - 1)
        self._zeros = _PAUSE + 1

    def carry(self, samples: ComplexArray) -> ComplexArray:
        """A copy of a device's next (count,) samples, turned by the phase error."""
        turned = np.array(samples, np.complex64)
        on = np.flatnonzero(turned)
        keyed = np.flatnonzero(np.diff(on, prepend=-1 - self._zeros) > _PAUSE + 1)
        for burst, places in enumerate(np.split(on, keyed)):
            if burst:
                self._course, self._age, self._walked = self._oscillator.course(self._rng), 0, 0.0
            if len(places):
                turned[places] *= phasors(self._phase(len(places)) % (2 * np.pi))
        self._zeros = len(turned) - 1 - int(on[-1]) if len(on) else self._zeros + len(turned)
        return turned

    def _phase(self, count: int) -> FloatArray:
        steps, white = self._rng.standard_normal((count, 2)).T
        walk = self._walked + self._step * np.cumsum(steps)
        white = np.concatenate([self._white, white])
        course = self._course((self._age + np.arange(count)) / self._rate)
        self._age, self._walked, self._white = self._age + count, walk[-1], white[count:]
        return course + walk + np.convolve(white, self._taps, "valid")


def offshoot(rng: np.random.Generator) -> np.random.Generator:
    """A generator whose draws do not depend on when others are made."""
    return np.random.default_rng(rng.integers(1 << 63))


def _noise_filter(oscillator: Oscillator, sample_rate: float) -> FloatArray:
    """Turns white noise of unit power into the phase noise."""
    if oscillator.noise_dbc is None:
        return np.zeros(_NOISE_TAPS)
    band = min(2 * oscillator.noise_width / sample_rate, 1)
    taps = np.sinc(band * (np.arange(_NOISE_TAPS) - _NOISE_TAPS // 2)) * np.kaiser(_NOISE_TAPS, 3)
    variance = 10 ** (oscillator.noise_dbc / 10) * band * sample_rate
    return taps * math.sqrt(variance / (taps @ taps))
