"""From the radio's chunks to hops of samples on a fixed grid, at the receiver's own rate."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from ura.air.free.format.modulation import SAMPLES_PER_SYMBOL
from ura.air.free.interference.covariances import BLOCK_SYMBOLS
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, in_rows
from ura.numerics.compiled import compiled

HOP_BLOCKS = 3
HOP_SYMBOLS = HOP_BLOCKS * BLOCK_SYMBOLS
"""One FFT finds the preambles that start within a hop. It reads one block more."""
HOP_SAMPLES = HOP_SYMBOLS * SAMPLES_PER_SYMBOL
_FILTER_REACH = 32
_WINDOW = HOP_SAMPLES + 2 * _FILTER_REACH
_STRETCH = 32
_IMPULSE_RATIO = 8
"""A sample this far above the peaks on both sides of it is an impulse, and counts as missing."""
_LARGEST = 1e34
"""A larger sample would overflow an FFT, and counts as missing."""
_LARGEST_BITS = int(np.float32(_LARGEST).view(np.int32))


@dataclass(frozen=True, eq=False)
class Hop:
    """(antennas, samples) complex64, those that the radio delivered if not all, and their peak."""

    samples: ComplexArray
    present: BoolArray | None
    peak: float


class Conditioner:
    """Cuts a stream into hops. Each depends only on the samples, not on how they were chunked.

    Attributes:
        number: Of the hop that is being filled. While only missing samples are held, add to it to
            pass over hops of a gap.
    """

    def __init__(self, antennas: int, oversampling: int) -> None:
        self._oversampling = oversampling
        self._window = np.full((antennas, _WINDOW), np.nan, np.complex64)
        self._filled = _FILTER_REACH
        self.number = 0

    def push(self, samples: ComplexArray) -> Iterator[Hop | None]:
        """Take (antennas, count) samples, and give each hop that they fill, or None if empty."""
        used, direct = 0, in_rows(samples)
        while (end := used + _WINDOW - self._filled) <= samples.shape[1]:
            whole = direct and end >= _WINDOW
            window = samples[:, end - _WINDOW : end] if whole else self._add(samples[:, used:end])
            hop = self._condition(window)
            self._window[:, : 2 * _FILTER_REACH] = window[:, HOP_SAMPLES:]
            self._filled, self.number, used = 2 * _FILTER_REACH, self.number + 1, end
            yield hop
        self._add(samples[:, used:])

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

    def _add(self, samples: ComplexArray) -> ComplexArray:
        first, self._filled = self._filled, self._filled + samples.shape[1]
        with np.errstate(over="ignore"):
            self._window[:, first : self._filled] = samples
        return self._window

    def _condition(self, window: ComplexArray) -> Hop | None:
        step = SAMPLES_PER_SYMBOL // self._oversampling
        limits, peak, flawless = _limits(window)
        present = None
        if not flawless:
            window, present = window.copy(), np.zeros(HOP_SAMPLES // step, bool)
            peak = _mend(window, limits, present)
            if not present.any():
                return None
        middle = window[:, _FILTER_REACH:-_FILTER_REACH]
        samples = _halved(window, _half_band()) if step > 1 else middle.copy()
        if present is not None:
            samples *= present
        samples.flags.writeable = False  # So that it travels to a worker without a copy.
        return Hop(samples, present, peak)


def hops_of(samples: ComplexArray, oversampling: int) -> list[Hop | None]:
    """All the hops of a whole capture of (antennas, samples)."""
    conditioner = Conditioner(len(samples), oversampling)
    return [*conditioner.push(samples), *conditioner.peek()]


@compiled
def _limits(window: ComplexArray) -> tuple[FloatArray, float, bool]:
    """The largest I or Q value that each stretch may hold, the window's own, and if all pass."""
    # As integers, the sizes of floats keep their order, and NaN lies above them all.
    count, largest = window.shape[1] // _STRETCH, np.int32(_LARGEST_BITS)
    tops, highest = np.zeros(2 * window.shape[1], np.int32), np.int32(0)
    for antenna in range(len(window)):
        parts = np.ascontiguousarray(window[antenna]).view(np.int32)
        for n in range(len(parts)):
            size = np.int32(parts[n] & 0x7FFFFFFF)
            tops[n] = max(tops[n], size if size < largest else np.int32(0))
            highest = max(highest, size)
    sizes, stretches = np.zeros(count, np.int32), tops.reshape(count, -1)
    for stretch in range(count):
        top = np.int32(0)
        for n in range(stretches.shape[1]):
            top = max(top, stretches[stretch, n])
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
def _mend(window: ComplexArray, limits: FloatArray, present: BoolArray) -> float:
    """Fill in what passes its limit, and return the largest I or Q value that is left.

    Filling with the mean keeps DC from ringing at the edges of a gap.

    Args:
        present: Is set where any antenna has a sample of the hop, at its own rate.
    """
    valid, peak = np.empty(window.shape[1], np.bool_), 0.0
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
            window[antenna, n] = window[antenna, n] if valid[n] else mean
        for n in range(HOP_SAMPLES):
            present[n >> shift] |= valid[_FILTER_REACH + n]
    return peak


@compiled
def _halved(window: ComplexArray, taps: FloatArray) -> ComplexArray:
    """The hop at half the rate. The even samples pass a half-band filter as they are."""
    # The samples are dealt into four rows, so that two outputs can share what they load.
    size, lead = HOP_SAMPLES // 4, _FILTER_REACH // 4
    halved = np.empty((len(window), 2 * size), np.complex64)
    rows = np.empty((4, _WINDOW // 4), np.int64)
    parts = rows.view(np.float32)
    for antenna in range(len(window)):
        samples = np.ascontiguousarray(window[antenna]).view(np.int64)
        out = halved[antenna].view(np.int64)
        for n in range(rows.shape[1]):
            for row in range(4):
                rows[row, n] = samples[4 * n + row]
        _filter_rows(parts, taps)
        for n in range(size):
            out[2 * n], out[2 * n + 1] = rows[0, lead + n], rows[2, lead + n]
    return halved


@compiled
def _filter_rows(parts: FloatArray, taps: FloatArray) -> None:
    """Halve rows 0 and 2, and filter rows 1 and 3 into them."""
    middle, half = _FILTER_REACH // 2, np.float32(0.5)
    zero, one, two, three = parts[0], parts[1], parts[2], parts[3]
    for n in range(HOP_SAMPLES // 2):
        x, y = zero[n + middle] * half, two[n + middle] * half
        for pair in range(middle // 2):
            near, far = taps[2 * pair], taps[2 * pair + 1]
            back, ahead = n + middle - 2 - 2 * pair, n + middle + 2 * pair
            x += near * (three[back] + one[ahead]) + far * (one[back] + three[ahead])
            y += near * (one[back + 2] + three[ahead]) + far * (three[back] + one[ahead + 2])
        zero[n + middle], two[n + middle] = x, y


@cache
def _half_band() -> FloatArray:
    """The odd taps on one side. They keep 0.85 of the halved band, with aliases 75 dB down."""
    lags = np.arange(1, _FILTER_REACH, 2)
    taper = np.kaiser(2 * _FILTER_REACH + 1, 7.5)[_FILTER_REACH + lags]
    return (np.sinc(lags / 2) / 2 * taper).astype(np.float32)
