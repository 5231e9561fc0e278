"""Between a radio's or a file's rate and tuning, and the waveform's own."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.dsp.resampler import Resampler, design_for
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.numerics.samples import complex_rows

# In bandwidths: the carrier offset that passes unharmed, a little more than beacons are found at,
# and the filter's edge, which is narrowed where a rate leaves no room for it.
_CARRIER_MARGIN = 0.2
_WIDEST_EDGE = 0.4
_NARROWEST_EDGE = 0.05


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
        self._step = before / after
        centre, upward = (0.0, self.shift) if self._toward_radio else (self.shift, -self.shift)
        self._resampler = None
        if not self.idle:
            band = (float(hertz / before) for hertz in (centre, stop, edge))
            design = design_for(self._step, *band, Fraction(upward) / before)
            self._resampler = Resampler(self.channels, design)
        self.reset()

    @property
    def next_output(self) -> float:
        """Where the next output lies, in input samples after the next input. Usually negative."""
        return float(self._first + self.position * self._step - self.taken)

    def reset(self, first: float = 0.0) -> None:
        """Forget the stream, and start another.

        Args:
            first: The instant of the first output, in input samples after the first input. It
                lets a timed burst start on a tick of the radio's clock. It is ignored when `idle`.
        """
        self._first = Fraction(0 if self.idle else first)
        self.taken = self.position = 0
        self._restart()

    def push(self, y: ArrayLike) -> ComplexArray:
        """Take (channels, count) more samples, and return those that are ready at the new rate.

        The filter holds back up to a few thousand, until more come or they are asked for.
        """
        samples = complex_rows(y, self.channels)
        self.taken += samples.shape[1]
        if self._resampler:
            with np.errstate(over="ignore", invalid="ignore"):
                samples = self._resampler.push(samples)
        repeated = min(self._given_early, samples.shape[1])
        self._given_early -= repeated
        self.position += samples.shape[1] - repeated
        return samples[:, repeated:] if repeated else samples

    def flush(self) -> ComplexArray:
        """Return the samples that are held back, for an input that pauses and may go on."""
        if self._resampler is None:
            return np.zeros((self.channels, 0), np.complex64)
        with np.errstate(over="ignore", invalid="ignore"):
            samples = self._resampler.peek()[:, self._given_early :]
        self._given_early += samples.shape[1]
        self.position += samples.shape[1]
        return samples

    def finish(self) -> ComplexArray:
        """Return the samples that are held back, for an input that has ended or has a gap next."""
        samples = self.flush()
        self._restart()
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
        lost = max(math.ceil((self.taken - self._first) / self._step) - self.position, 0)
        self.position += lost
        self._restart()
        return None if missing is None else lost

    def _restart(self) -> None:
        self._given_early = 0
        if self._resampler:
            first = self._first + self.position * self._step - self.taken
            self._resampler.restart(first, self.position)


class FrontEnd(_Converter):
    """Shifts a radio's samples to the signal's centre, filters them, and resamples them.

    Output k lies at input `k * radio_rate / sample_rate`: the filter adds no delay. The outputs
    are the same however the inputs are cut into chunks.
    """

    _toward_radio = False


class BackEnd(_Converter):
    """The reverse of `FrontEnd`: resamples a waveform for the radio, and moves it to `shift`."""

    _toward_radio = True
