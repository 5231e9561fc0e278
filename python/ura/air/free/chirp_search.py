"""Finding preambles.

A carrier offset makes a rising chirp seem early and a falling one late. So the two correlations'
peaks give a burst's time by their mean and its offset by their distance, with no search over
frequency. Two peaks belong together if they came through the same channel.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.fft
import scipy.ndimage
from scipy.special import gammainccinv

from ura.air.free.burst_format import TAIL, Band, shaped
from ura.air.free.coding import CHIRP_LENGTH, CHIRPS
from ura.air.free.residual import BLOCK_SYMBOLS, Residual
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray, row_energy

HOP_BLOCKS = 3
HOP_SYMBOLS = HOP_BLOCKS * BLOCK_SYMBOLS
"""One FFT finds the preambles that start within a hop. It reads one block more."""

# A chirp loses the part of itself that an offset moves out of the band, so wider ranges are
# searched in parts that reach this many cycles a symbol from their centres.
_PART_REACH = 0.19
_LEAD_SYMBOLS = 64
# A peak keeps its best partner, and a second that scores this share of the best.
_PARTNERS, _RIVAL_SHARE = 2, 0.7
# In turns, for a faint preamble. Echoes can upset the phase, so its weight is limited.
_PHASE_SPREAD, _MOST_DOUBT = 0.1, 5.0
_LEVEL_SYMBOLS = 64
_LOOKS_FOR_EACH_ANTENNA = 16
_BATCH_SAMPLES = 1 << 17


@dataclass(frozen=True)
class Chances:
    """How often noise may pass as one chirp's peak, and as a pair of them."""

    peak: float
    pair: float


FAINT = Chances(0.04, 3e-7)
"""About 100 false candidates in a million samples, which their first codewords then reject."""
CLEAR = Chances(1e-3, 1e-11)
"""Next to none, for a quicker search."""


@dataclass(frozen=True)
class Candidate:
    """A likely preamble.

    Attributes:
        time: Of the first symbol's peak, in symbols from the start of the residual.
        frequency: The carrier offset, in cycles a symbol.
        score: The preamble's energy over that of noise on one antenna.
    """

    time: float
    frequency: float
    score: float


@dataclass(frozen=True)
class _Peaks:
    """Peaks of one chirp's correlation, in order of frame and then of time.

    Attributes:
        correlation: (frames, antennas, samples).
        places: The sample of each peak in its frame.
        times: The same in symbols, and between the samples.
        heights: The amplitude at those times, where noise has power 1 on each antenna.
        rises: How many times the amplitude at the sample that is.
    """

    correlation: ComplexArray
    oversampling: int
    frames: IndexArray
    places: IndexArray
    times: FloatArray
    heights: FloatArray
    rises: FloatArray

    def channels(self, peaks: IndexArray) -> ComplexArray:
        """(peaks, antennas): the correlation at the peaks."""
        sampled = self.correlation[self.frames[peaks], :, self.places[peaks]]
        return sampled * self.rises[peaks, None]

    def around(self, peaks: IndexArray, symbols: int) -> ComplexArray:
        """(peaks, antennas, symbols): the correlation once a symbol, from before each to after."""
        span = symbols * self.oversampling
        near = np.empty((len(peaks), self.correlation.shape[1], symbols), np.complex64)
        for rows, frame, place in zip(near, self.frames[peaks], self.places[peaks].tolist()):
            first = min(max(place - span // 2, 0), self.correlation.shape[2] - span)
            rows[:] = self.correlation[frame, :, first : first + span : self.oversampling]
        return near


def find_candidates(
    residual: Residual, band: Band, hops: IndexArray, chances: Chances = FAINT
) -> list[Candidate]:
    """The preambles that start in these hops of the residual, the best first."""
    size = (HOP_BLOCKS + 1) * residual.block
    batch = max(1, _BATCH_SAMPLES // (size * len(residual.samples)))
    found = []
    for first in range(0, len(hops), batch):
        found += _search(residual, band, hops[first : first + batch], chances)
    return sorted(found, key=lambda candidate: -candidate.score)


def _search(residual: Residual, band: Band, hops: IndexArray, chances: Chances) -> list[Candidate]:
    oversampling = residual.oversampling
    starts = hops * HOP_SYMBOLS - _LEAD_SYMBOLS
    frames = residual.windows(starts * oversampling, (HOP_BLOCKS + 1) * residual.block)
    roots = np.linalg.cholesky(residual.covariance(hops * HOP_BLOCKS, HOP_BLOCKS + 1))
    spectra = scipy.fft.fft(np.linalg.inv(roots).astype(np.complex64) @ frames, overwrite_x=True)
    parts = max(1, int(np.ceil(band.reach / _PART_REACH)))
    least = _threshold(len(residual.samples), chances.pair)
    found = []
    for centre in (2 * np.arange(parts) + 1 - parts) * band.reach / parts:
        up, down = (
            _peaks(scipy.fft.ifft(spectra * matched, overwrite_x=True), oversampling, chances.peak)
            for matched in _matched_filters(float(centre), oversampling)
        )
        rising, falling, scores = _pairs(up, down, centre, band.reach / parts, least)
        times = (up.times[rising] + down.times[falling]) / 2
        offsets = centre + (down.times[falling] - up.times[rising]) / (2 * CHIRP_LENGTH)
        # Hops overlap by a symbol, as two estimates of one time may differ.
        keep = (times >= _LEAD_SYMBOLS - 1) & (times < _LEAD_SYMBOLS + HOP_SYMBOLS)
        rows = np.array([times + starts[up.frames[rising]], offsets, scores]).T
        found += [Candidate(*row) for row in rows[keep].tolist()]
    return found


@cache
def _matched_filters(centre: float, oversampling: int) -> ComplexArray:
    """(2, frame) spectra, whose outputs both peak at the first symbol of a preamble."""
    templates = np.zeros((2, (HOP_SYMBOLS + BLOCK_SYMBOLS) * oversampling), np.complex128)
    for number, chirp in enumerate(CHIRPS):
        samples = shaped(chirp, oversampling)
        places = np.arange(len(samples)) + (number * CHIRP_LENGTH - TAIL) * oversampling
        templates[number, places] = samples * np.exp(2j * np.pi * centre * places / oversampling)
    return np.fft.fft(templates).conj().astype(np.complex64)


def _peaks(correlation: ComplexArray, oversampling: int, chance: float) -> _Peaks:
    """The peaks of (frames, antennas, samples) that stand above the level around them."""
    frames, antennas, size = correlation.shape
    parts = correlation.view(np.float32)
    squares = np.einsum("fas,fas->fs", parts, parts)
    energy = squares[:, ::2] + squares[:, 1::2]
    stretches = energy.reshape(frames, -1, _LEVEL_SYMBOLS * oversampling)
    level = _local_level(stretches.mean(axis=2)) / antennas
    high = stretches > (level * _threshold(antennas, chance))[:, :, None]
    rows, places = np.divmod(np.flatnonzero(high), size)
    before, top, after = (energy[rows, (places + step) % size] for step in (-1, 0, 1))
    highest = (top > before) & (top >= after)
    rows, places = rows[highest], places[highest]
    before, top, after = np.sqrt([before[highest], top[highest], after[highest]])
    between = (after - before) / (2 * (2 * top - before - after) + 1e-30)
    summit = top + (after - before) * between / 4
    heights = summit / np.sqrt(level[rows, places // stretches.shape[2]])
    times = (places + between) / oversampling
    return _Peaks(correlation, oversampling, rows, places, times, heights, summit / top)


def _local_level(means: FloatArray) -> FloatArray:
    """Average each stretch with its neighbours. Silence must not turn rounding into peaks."""
    smooth = scipy.ndimage.uniform_filter1d(means, 5, mode="wrap")
    return smooth + np.float32(1e-6) * means.mean(axis=1, keepdims=True) + np.float32(1e-20)


@cache
def _threshold(antennas: int, chance: float) -> float:
    return float(gammainccinv(antennas, chance))


def _pairs(
    up: _Peaks, down: _Peaks, centre: float, reach: float, least: float
) -> tuple[IndexArray, IndexArray, FloatArray]:
    """Which rising and falling peaks may be one preamble, and their scores.

    With equal halves, the score is the energy of their coherent sum. Unequal ones score less.
    """
    distance = 2 * CHIRP_LENGTH * reach + 1.5
    ups, downs = (peaks.frames * 2 * HOP_SYMBOLS + peaks.times for peaks in (up, down))
    first, stop = np.searchsorted(downs, [ups - distance, ups + distance])
    counts = stop - first
    rising = np.repeat(np.arange(len(ups)), counts)
    falling = np.arange(len(rising)) + np.repeat(stop - np.cumsum(counts), counts)
    energies = up.heights[rising] * down.heights[falling]
    hopeful = np.flatnonzero(energies > least / 2)
    rising, falling, energies = rising[hopeful], falling[hopeful], energies[hopeful]

    early, late = up.channels(rising), down.channels(falling)
    likeness = np.einsum("pa,pa->p", early.conj(), late) / np.sqrt(
        row_energy(early) * row_energy(late)
    )
    # The distance between the peaks gives the carrier, and so the phase that they should differ by.
    offsets = (down.times[falling] - up.times[rising]) / (2 * CHIRP_LENGTH)
    lags = (down.places[falling] - up.places[rising]) / up.oversampling
    error = np.angle(likeness) / (2 * np.pi) - offsets * CHIRP_LENGTH
    error -= (offsets / 2 + centre) * lags
    doubts = np.minimum(((error - np.rint(error)) / _PHASE_SPREAD) ** 2 / 2, _MOST_DOUBT)
    scores = energies * (1 + np.abs(likeness)) - doubts

    keep = np.flatnonzero(scores > least)
    keep = keep[
        _among_the_best(rising[keep], scores[keep]) & _among_the_best(falling[keep], scores[keep])
    ]
    keep = keep[_local_scores(up, down, rising[keep], falling[keep]) - doubts[keep] > least]
    return rising[keep], falling[keep], scores[keep]


def _local_scores(up: _Peaks, down: _Peaks, rising: IndexArray, falling: IndexArray) -> FloatArray:
    """Each pair's score when it is whitened against just its own surroundings.

    A frame is whitened as a whole. Where a strong signal fills only part of it, that part is far
    from white, and would pass hundreds of times as often as noise.
    """
    antennas = up.correlation.shape[1]
    symbols = max(_LOOKS_FOR_EACH_ANTENNA * antennas, 4 * _LEVEL_SYMBOLS)
    near = np.concatenate([up.around(rising, symbols), down.around(falling, symbols)], axis=2)
    covariance = (near @ near.conj().transpose(0, 2, 1)).astype(np.complex128) / (2 * symbols)
    diagonal = np.einsum("paa->pa", covariance)
    diagonal += 1e-5 * diagonal.mean(axis=1, keepdims=True)
    pair = np.stack([up.channels(rising), down.channels(falling)], axis=2)
    products = pair.conj().transpose(0, 2, 1) @ np.linalg.solve(covariance, pair)
    scores = np.sqrt(np.abs(products[:, 0, 0] * products[:, 1, 1])) + np.abs(products[:, 0, 1])
    # The pair is part of its own surroundings, which lowers its score by a known share.
    return scores * (1 + (scores - antennas) / (2 * symbols))


def _among_the_best(peaks: IndexArray, scores: FloatArray) -> BoolArray:
    """Whether each pair is one of the best few that its peak takes part in."""
    order = np.lexsort((-scores, peaks))
    firsts = np.searchsorted(peaks[order], peaks[order])
    near_the_first = scores[order] > _RIVAL_SHARE * scores[order[firsts]]
    best = np.empty(len(peaks), bool)
    best[order] = near_the_first & (np.arange(len(peaks)) - firsts < _PARTNERS)
    return best
