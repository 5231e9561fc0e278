"""Between a radio's or a file's rate and tuning, and the waveform's own."""

import copy
import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.air.resampler import LowPass, Resampler
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.numerics.samples import complex_rows

# In bandwidths: the carrier offset that passes unharmed, a little more than beacons are found at,
# and the filter's edge, which is narrowed where a rate leaves no room for it.
_CARRIER_MARGIN = 0.2
_WIDEST_EDGE = 0.4
_NARROWEST_EDGE = 0.05
# Inputs converted at a time, so that every step finds them in the cache.
_PIECE = 1 << 15


def check_tuning(radio_rate: float, sample_rate: float, bandwidth: float, shift: float) -> None:
    """Refuse a rate or a shift that cannot hold a signal `bandwidth` wide. All are in Hz."""
    limits.real_number("radio_rate", radio_rate, 1e-3, limits.MAX_HERTZ)
    limits.real_number("sample_rate", sample_rate, 1e-3, limits.MAX_HERTZ)
    limits.real_number("bandwidth", bandwidth, sample_rate / limits.MAX_RATE_RATIO, sample_rate)
    limits.real_number("shift", shift)
    if radio_rate < bandwidth:
        raise UraError(
            f"a rate of {radio_rate:,.10g} samples/s cannot hold the signal, which is "
            f"{bandwidth:,.10g} Hz wide: raise the radio's rate, or lower the waveform's"
        )
    if radio_rate > limits.MAX_RATE_RATIO * sample_rate:
        raise UraError(
            f"a rate of {radio_rate:,.10g} samples/s is past the limit of "
            f"{limits.MAX_RATE_RATIO:,} times the waveform's {sample_rate:,.10g}"
        )
    room = (radio_rate - bandwidth) / 2
    if abs(shift) > room:
        raise UraError(
            f"a shift of {shift:,.10g} Hz puts the signal outside the band: at "
            f"{radio_rate:,.10g} samples/s it can lie at most {room:,.0f} Hz from the centre"
        )


class Oscillator:
    """A tone whose value at a sample depends only on that sample's place in the stream."""

    def __init__(self, frequency: Fraction) -> None:
        """`frequency` is in cycles a sample."""
        self._frequency = frequency
        self._table = np.exp(2j * np.pi * float(frequency) * np.arange(4096)).astype(np.complex64)

    def mix(self, samples: ComplexArray, position: int) -> ComplexArray:
        """Multiply the (channels, count) samples that start at `position` by the tone."""
        size, count = len(self._table), samples.shape[1]
        blocks = range(position - position % size, position + count, size)
        turns = np.array([float(self._frequency * start % 1) for start in blocks])
        tone = np.exp(2j * np.pi * turns).astype(np.complex64)[:, None] * self._table
        return samples * tone.ravel()[position % size :][:count]


class _Converter:
    """What the two directions share: the filter, and the count of samples on each side.

    Attributes:
        idle: Whether there is nothing to do, so that samples pass through untouched.
        taken: Input samples so far, with those that gaps are known to have missed.
        position: Output samples so far, likewise.
    """

    _toward_radio: bool

    def __init__(
        self,
        channels: int,
        radio_rate: float,
        sample_rate: float,
        bandwidth: float,
        shift: float = 0.0,
        max_frequency: float = 0.0,
    ) -> None:
        """
        Args:
            radio_rate: The radio's or the file's samples a second.
            sample_rate: The waveform's.
            bandwidth: The signal's width in Hz.
            shift: Where the signal's centre lies, in Hz above the radio's or the file's.
            max_frequency: How far off that centre a sender may be, in Hz, if that is more than
                a fifth of `bandwidth`.
        """
        self.channels = limits.whole_number("channels", channels, 1, limits.MAX_ANTENNAS)
        check_tuning(radio_rate, sample_rate, bandwidth, shift)
        self.radio_rate, self.sample_rate = float(radio_rate), float(sample_rate)
        self.shift = float(shift)
        self.idle = radio_rate == sample_rate and not shift
        rates = Fraction(self.radio_rate), Fraction(self.sample_rate)
        before, after = rates[::-1] if self._toward_radio else rates
        passed = bandwidth + 2 * max(_CARRIER_MARGIN * bandwidth, max_frequency)
        lower = min(self.radio_rate, self.sample_rate)
        edge = min(max((lower - passed) / 2, _NARROWEST_EDGE * bandwidth), _WIDEST_EDGE * bandwidth)
        stop = min(passed / 2 + edge, lower / 2)
        self._low_pass = LowPass(before / after, stop / before, edge / before)
        upward = Fraction(self.shift if self._toward_radio else -self.shift)
        self._oscillator = Oscillator(upward / rates[0]) if shift else None
        self.reset()

    @property
    def next_output(self) -> float:
        """Where the next output lies, in input samples after the next input. Usually negative."""
        return float(self._first + self.position * self._low_pass.step - self.taken)

    def reset(self, first: float = 0.0) -> None:
        """Forget the stream, and start another.

        Args:
            first: The instant of the first output, in input samples after the first input. It
                lets a timed burst start on a tick of the radio's clock. It is ignored when `idle`.
        """
        self._first = Fraction(0 if self.idle else first)
        self._resampler: Resampler | None = None
        self.taken = self.position = self._given_early = 0

    def push(self, y: ArrayLike) -> ComplexArray:
        """Take (channels, count) more samples, and return those that are ready at the new rate.

        The filter holds back about the last thousand, until more come or `finish` is called.
        """
        samples = complex_rows(y, self.channels)
        if self.idle:
            self.taken = self.position = self.position + samples.shape[1]
            return samples
        with np.errstate(over="ignore", invalid="ignore"):
            blocks = [np.zeros((self.channels, 0), np.complex64)]
            for start in range(0, samples.shape[1], _PIECE):
                blocks += self._convert(samples[:, start : start + _PIECE])
            return self._deliver(np.concatenate(blocks, axis=1))

    def finish(self) -> ComplexArray:
        """Return the samples that are held back, as if silence followed."""
        resampler, self._resampler = self._resampler, None
        if resampler is None:
            return np.zeros((self.channels, 0), np.complex64)
        with np.errstate(over="ignore", invalid="ignore"):
            return self._deliver(resampler.finish())

    def flush(self) -> ComplexArray:
        """Return the samples that are held back, for an input that pauses and may go on."""
        if self._resampler is None:
            return np.zeros((self.channels, 0), np.complex64)
        with np.errstate(over="ignore", invalid="ignore"):
            held = copy.copy(self._resampler).finish()
            samples = self._deliver(held)
        self._given_early = held.shape[1]
        return samples

    def whole(self, y: ArrayLike) -> ComplexArray:
        """Convert (channels, count) samples that are a stream of their own."""
        self.reset()
        return np.concatenate([self.push(y), self.finish()], axis=1)

    def gap(self, missing: int | None = None) -> int | None:
        """Note that `missing` inputs were dropped here, and return how many outputs that costs.

        Later outputs keep their times. Those that were held back count as missing, unless
        `finish` has just fetched them. None stands for an unknown number, both ways.
        """
        self.taken += 0 if missing is None else limits.whole_number("missing", missing, 0, 2**62)
        self._resampler, self._given_early = None, 0
        lost = max(math.ceil((self.taken - self._first) / self._low_pass.step) - self.position, 0)
        self.position += lost
        return None if missing is None else lost

    def _convert(self, samples: ComplexArray) -> list[ComplexArray]:
        if self._resampler is None:
            first = self._first + self.position * self._low_pass.step - self.taken
            self._resampler = Resampler(self.channels, self._low_pass, first)
        samples = samples.astype(np.complex64, copy=False)
        if self._oscillator and not self._toward_radio:
            samples = self._oscillator.mix(samples, self.taken)
        self.taken += samples.shape[1]
        return self._resampler.push(samples)

    def _deliver(self, samples: ComplexArray) -> ComplexArray:
        repeated = min(self._given_early, samples.shape[1])
        samples, self._given_early = samples[:, repeated:], self._given_early - repeated
        if self._oscillator and self._toward_radio:
            samples = self._oscillator.mix(samples, self.position)
        self.position += samples.shape[1]
        return samples


class FrontEnd(_Converter):
    """Shifts a radio's samples to the signal's centre, filters them, and resamples them.

    Output k lies at input `k * radio_rate / sample_rate`: the filter adds no delay. The outputs
    are the same however the inputs are cut into chunks.
    """

    _toward_radio = False


class BackEnd(_Converter):
    """The reverse of `FrontEnd`: resamples a waveform for the radio, and moves it to `shift`."""

    _toward_radio = True
