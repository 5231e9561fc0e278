"""From the radio's chunks to hops of samples on a fixed grid, at the receiver's own rate."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.fft

from ura.air.free.burst_format import SAMPLES_PER_SYMBOL
from ura.air.free.chirp_search import HOP_SYMBOLS
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray

HOP_SAMPLES = HOP_SYMBOLS * SAMPLES_PER_SYMBOL
_FILTER_REACH = 128
_WINDOW = HOP_SAMPLES + 2 * _FILTER_REACH
_FILTER_EDGE = 0.06
_STRETCH = 32
_IMPULSE_RATIO = 8
"""A sample this far above the peaks on both sides of it is an impulse, and counts as missing."""
_LARGEST = 1e34
"""A larger sample would overflow an FFT, and counts as missing."""


@dataclass(frozen=True, eq=False)
class Hop:
    """(antennas, samples) complex64, and which of the samples the radio delivered."""

    samples: ComplexArray
    present: BoolArray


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

    @property
    def raw(self) -> ComplexArray:
        """The radio's samples that are held, until the next call. Missing ones are NaN."""
        return self._window[:, : self._filled]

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
        ended[:, : self._filled] = self.raw
        return [self._condition(ended[:, :_WINDOW]), self._condition(ended[:, HOP_SAMPLES:])]

    def _condition(self, window: ComplexArray) -> Hop | None:
        step = SAMPLES_PER_SYMBOL // self._oversampling
        present = np.ones(HOP_SAMPLES // step, bool)
        if (valid := _valid(window)) is not None:
            present = valid.any(axis=0)[_FILTER_REACH:-_FILTER_REACH].reshape(-1, step).any(axis=1)
            if not present.any():
                return None
            # Filling with the mean keeps DC from ringing at the edges of a gap.
            mean = np.where(valid, window, 0).sum(axis=1) / np.maximum(valid.sum(axis=1), 1)
            window = np.where(valid, window, mean[:, None].astype(np.complex64))
        if step > 1:
            spectrum = scipy.fft.fft(window)
            kept = np.hstack([spectrum[:, : _WINDOW // 4], spectrum[:, -_WINDOW // 4 :]])
            kept *= _low_pass()
            window = scipy.fft.ifft(kept, overwrite_x=True)
        return Hop(window[:, _FILTER_REACH // step : -_FILTER_REACH // step].copy(), present)


def _valid(window: ComplexArray) -> BoolArray | None:
    """Which samples are neither missing nor impulses. None: all of them."""
    sizes = np.abs(np.ascontiguousarray(window).view(np.float32)).reshape(
        len(window), -1, 2 * _STRETCH
    )
    peaks = sizes.max(axis=0).max(axis=1)
    whole = peaks.max() < _LARGEST
    if not whole:
        peaks = np.where(sizes < _LARGEST, sizes, 0).max(axis=(0, 2))
    # An impulse may straddle two stretches, so it is held against the next but one.
    around = np.concatenate([peaks[2:4], peaks, peaks[-4:-2]])
    limits = _IMPULSE_RATIO * np.maximum(around[:-4], around[4:])
    if whole and (peaks <= limits).all():
        return None
    valid = (sizes <= np.minimum(limits, _LARGEST)[:, None]).reshape(len(window), -1)
    return valid[:, ::2] & valid[:, 1::2]


@cache
def _low_pass() -> FloatArray:
    """The halved band's gains: flat, with a smooth edge so that the filter is short."""
    from_edge = 1 - 2 * np.abs(scipy.fft.fftfreq(_WINDOW // 2))
    gains = np.sin(np.pi / 2 * np.minimum(from_edge / _FILTER_EDGE, 1)) ** 2
    return (gains / 2).astype(np.float32)
