"""From the radio's chunks to hops of samples on a fixed grid, at the receiver's own rate."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.fft

from ura.air.free.chirp_search import HOP_SYMBOLS, transforms
from ura.air.free.modulation import SAMPLES_PER_SYMBOL
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray
from ura.numerics.compiled import compiled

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
        return [self._condition(ended[:, n : n + _WINDOW].copy()) for n in (0, HOP_SAMPLES)]

    def _condition(self, window: ComplexArray) -> Hop | None:
        step = SAMPLES_PER_SYMBOL // self._oversampling
        present, peak = np.ones(HOP_SAMPLES // step, bool), _peak_if_flawless(window)
        if np.isnan(peak):
            valid = _valid(window)
            present = valid.any(axis=0)[_FILTER_REACH:-_FILTER_REACH].reshape(-1, step).any(axis=1)
            if not present.any():
                return None
            # Filling with the mean keeps DC from ringing at the edges of a gap.
            mean = np.where(valid, window, 0).sum(axis=1) / np.maximum(valid.sum(axis=1), 1)
            window = np.where(valid, window, mean[:, None].astype(np.complex64))
            peak = float(np.abs(window.view(np.float32)).max())
        samples = _halved(window) if step > 1 else window[:, _FILTER_REACH:-_FILTER_REACH].copy()
        if not present.all():
            samples *= present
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


def _halved(window: ComplexArray) -> ComplexArray:
    """The hop at half the rate."""
    whole, half = transforms(len(window), _WINDOW), transforms(len(window), _WINDOW // 2)
    with whole.lend() as spectrum, half.lend() as filtered:
        spectrum.input_array[:] = window
        spectrum.execute()
        _keep_band(spectrum.output_array, _low_pass(), filtered.input_array)
        filtered.execute()
        return filtered.output_array[:, _FILTER_REACH // 2 : -_FILTER_REACH // 2].copy()


@compiled
def _keep_band(mirrored: ComplexArray, gains: FloatArray, kept: ComplexArray) -> None:
    """The middle of a spectrum, from its mirror image, which is what an inverse FFT gives."""
    quarter = len(gains) // 2
    for antenna in range(len(kept)):
        source, target = mirrored[antenna], kept[antenna]
        target[0] = source[0] * gains[0]
        for n in range(1, quarter + 1):
            target[n] = source[4 * quarter - n] * gains[n]
            target[2 * quarter - n] = source[n] * gains[n]


@compiled
def _peak_if_flawless(window: ComplexArray) -> float:
    """The largest I or Q value, or NaN if any sample is missing or may be an impulse."""
    # As integers, the sizes of floats keep their order, and NaN lies above them all.
    sizes = np.zeros(window.shape[1] // _STRETCH, np.int32)
    for antenna in range(len(window)):
        parts = window[antenna].view(np.int32).reshape(len(sizes), 2 * _STRETCH)
        for stretch in range(len(sizes)):
            top = sizes[stretch]
            for n in range(parts.shape[1]):
                top = max(top, np.int32(parts[stretch, n] & 0x7FFFFFFF))
            sizes[stretch] = top
    peaks, peak = sizes.view(np.float32), 0.0
    for n in range(len(peaks)):
        around = max(
            peaks[n - 2 if n > 1 else n + 2], peaks[n + 2 if n + 2 < len(peaks) else n - 2]
        )
        if not peaks[n] <= min(_IMPULSE_RATIO * around, _LARGEST):
            return np.nan
        peak = max(peak, peaks[n])
    return peak


def _valid(window: ComplexArray) -> BoolArray:
    """Which samples are neither missing nor impulses."""
    sizes = np.abs(window.view(np.float32)).reshape(len(window), -1, 2 * _STRETCH)
    peaks = np.where(sizes < _LARGEST, sizes, 0).max(axis=0).max(axis=1)
    # An impulse may straddle two stretches, so it is held against the next but one.
    around = np.concatenate([peaks[2:4], peaks, peaks[-4:-2]])
    limits = _IMPULSE_RATIO * np.maximum(around[:-4], around[4:])
    valid = (sizes <= np.minimum(limits, _LARGEST)[:, None]).reshape(len(window), -1)
    return valid[:, ::2] & valid[:, 1::2]


@cache
def _low_pass() -> FloatArray:
    """The halved band's gains: flat, with a smooth edge so that the filter is short."""
    from_edge = 1 - 2 * np.abs(scipy.fft.fftfreq(_WINDOW // 2))
    gains = np.sin(np.pi / 2 * np.minimum(from_edge / _FILTER_EDGE, 1)) ** 2
    return (gains / _WINDOW).astype(np.float32)
