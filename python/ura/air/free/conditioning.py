"""From the radio's chunks to hops of samples on a fixed grid, at the receiver's own rate."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ura.air.free.format.modulation import SAMPLES_PER_SYMBOL
from ura.air.free.interference.covariances import BLOCK_SYMBOLS
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray
from ura.numerics.compiled import compiled

HOP_BLOCKS = 3
HOP_SYMBOLS = HOP_BLOCKS * BLOCK_SYMBOLS
"""One FFT finds the preambles that start within a hop. It reads one block more."""
HOP_SAMPLES = HOP_SYMBOLS * SAMPLES_PER_SYMBOL
_FILTER_REACH = 48
_WINDOW = HOP_SAMPLES + 2 * _FILTER_REACH
_STRETCH = 32
_IMPULSE_RATIO = 8
"""A sample this far above the peaks on both sides of it is an impulse, and counts as missing."""
_LARGEST = 1e34
"""A larger sample would overflow an FFT, and counts as missing."""
_LARGEST_BITS = int(np.float32(_LARGEST).view(np.int32))


@dataclass(frozen=True, eq=False)
class Hop:
    """(antennas, samples) complex64, which of them the radio delivered, and its largest I or Q."""

    samples: ComplexArray
    present: BoolArray
    peak: float


class Conditioner:
    """Cuts a stream into hops. Each depends only on the samples, not on how they were chunked.

    Attributes:
        number: Of the hop that is being filled.
    """

    def __init__(self, antennas: int, oversampling: int) -> None:
        self._oversampling = oversampling
        self._window = np.full((antennas, _WINDOW), np.nan, np.complex64)
        self._filled = _FILTER_REACH
        self.number = 0

    @property
    def room(self) -> int:
        """Samples that would complete the next hop."""
        return _WINDOW - self._filled

    def add(self, samples: ComplexArray) -> None:
        """Take (antennas, at most `room`) samples."""
        stop = self._filled + samples.shape[1]
        with np.errstate(over="ignore"):
            self._window[:, self._filled : stop] = samples
        self._filled = stop

    def skip(self, hops: int) -> None:
        """Pass over hops of a gap. Only missing samples may be held."""
        self.number += hops

    def take(self) -> Hop | None:
        """Give the full hop and begin the next. A hop with no sample at all is None."""
        hop = self._condition(self._window)
        self._window[:, : 2 * _FILTER_REACH] = self._window[:, HOP_SAMPLES:]
        self._filled = 2 * _FILTER_REACH
        self.number += 1
        return hop

    def peek(self) -> list[Hop | None]:
        """This hop and the next as they would be if the stream ended here."""
        ended = np.full((len(self._window), _WINDOW + HOP_SAMPLES), np.nan, np.complex64)
        ended[:, : self._filled] = self._window[:, : self._filled]
        return [
            self._condition(ended[:, first : first + _WINDOW].copy())
            if self._filled > first + _FILTER_REACH
            else None
            for first in (0, HOP_SAMPLES)
        ]

    def _condition(self, window: ComplexArray) -> Hop | None:
        step = SAMPLES_PER_SYMBOL // self._oversampling
        limits, peak, flawless = _limits(window)
        present = np.ones(HOP_SAMPLES // step, bool)
        if not flawless:
            window, peak = _mended(window, limits, present)
            if not present.any():
                return None
        middle = window[:, _FILTER_REACH:-_FILTER_REACH]
        samples = _halved(window, _half_band()) if step > 1 else middle.copy()
        if not flawless:
            samples *= present
        samples.flags.writeable = False  # So that it travels to a worker without a copy.
        return Hop(samples, present, peak)


def hops_of(samples: ComplexArray, oversampling: int) -> list[Hop | None]:
    """All the hops of a whole capture of (antennas, samples)."""
    conditioner, hops = Conditioner(len(samples), oversampling), []
    while samples.shape[1] >= (room := conditioner.room):
        conditioner.add(samples[:, :room])
        hops.append(conditioner.take())
        samples = samples[:, room:]
    conditioner.add(samples)
    return hops + conditioner.peek()


@compiled
def _limits(window: ComplexArray) -> tuple[FloatArray, float, bool]:
    """The largest I or Q value that each stretch may hold, the window's own, and if all pass."""
    # As integers, the sizes of floats keep their order, and NaN lies above them all.
    count, largest = window.shape[1] // _STRETCH, np.int32(_LARGEST_BITS)
    sizes, highest = np.zeros(count, np.int32), np.int32(0)
    for antenna in range(len(window)):
        parts = window[antenna].view(np.int32).reshape(count, 2 * _STRETCH)
        for stretch in range(count):
            top = sizes[stretch]
            for n in range(parts.shape[1]):
                size = np.int32(parts[stretch, n] & 0x7FFFFFFF)
                top, highest = max(top, size if size < largest else np.int32(0)), max(highest, size)
            sizes[stretch] = top
    peaks, limits = sizes.view(np.float32), np.empty(count, np.float32)
    peak, flawless = 0.0, highest < largest
    for n in range(count):
        # An impulse may straddle two stretches, so it is held against the next but one.
        around = max(peaks[n - 2 if n > 1 else n + 2], peaks[n + 2 if n + 2 < count else n - 2])
        limits[n] = min(_IMPULSE_RATIO * around, _LARGEST)
        peak, flawless = max(peak, peaks[n]), flawless & (peaks[n] <= limits[n])
    return limits, peak, bool(flawless)


@compiled
def _mended(
    window: ComplexArray, limits: FloatArray, present: BoolArray
) -> tuple[ComplexArray, float]:
    """A copy in which what passes its limit is filled in, and its largest I or Q value.

    Filling with the mean keeps DC from ringing at the edges of a gap.

    Args:
        present: Is set to whether any antenna has each of the hop's samples, at its own rate.
    """
    mended, valid, peak = np.empty_like(window), np.empty(window.shape[1], np.bool_), 0.0
    for n in range(len(present)):
        present[n] = False
    shift = HOP_SAMPLES // len(present) - 1
    for antenna in range(len(window)):
        total, count = 0j, 1e-9
        for n in range(len(valid)):
            value, limit = window[antenna, n], limits[n // _STRETCH]
            valid[n] = abs(value.real) <= limit and abs(value.imag) <= limit
            if valid[n]:
                total, count = total + value, count + 1
                peak = max(peak, abs(value.real), abs(value.imag))
        mean = np.complex64(total * (1 / count))
        for n in range(len(valid)):
            mended[antenna, n] = window[antenna, n] if valid[n] else mean
        for n in range(HOP_SAMPLES):
            present[n >> shift] |= valid[_FILTER_REACH + n]
    return mended, peak


@compiled
def _halved(window: ComplexArray, taps: FloatArray) -> ComplexArray:
    """The hop at half the rate. The even samples pass a half-band filter as they are."""
    size = HOP_SAMPLES // 2
    halved, odd = np.empty((len(window), size), np.complex64), np.empty(_WINDOW // 2, np.int64)
    for antenna in range(len(window)):
        samples, even = window[antenna].view(np.int64), halved[antenna].view(np.int64)
        for n in range(len(odd)):
            odd[n] = samples[2 * n + 1]
        for n in range(size):
            even[n] = samples[_FILTER_REACH + 2 * n]
        parts, out = odd.view(np.float32), even.view(np.float32)
        for n in range(len(out)):
            out[n] *= np.float32(0.5)
        for first in range(0, len(taps), 8):
            earlier, later = (
                parts[_FILTER_REACH - 2 * first - 16 :],
                parts[_FILTER_REACH + 2 * first :],
            )
            weights = taps[first : first + 8]
            for n in range(len(out)):
                total = out[n]
                for lag in range(8):
                    total += weights[lag] * (earlier[n + 14 - 2 * lag] + later[n + 2 * lag])
                out[n] = total
    return halved


@cache
def _half_band() -> FloatArray:
    """The odd taps on one side. They keep 0.9 of the halved band, and stop aliases by 75 dB."""
    lags = np.arange(1, _FILTER_REACH, 2)
    taper = np.kaiser(2 * _FILTER_REACH + 1, 7.5)[_FILTER_REACH + lags]
    return (np.sinc(lags / 2) / 2 * taper).astype(np.float32)
