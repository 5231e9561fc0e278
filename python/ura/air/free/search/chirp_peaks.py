"""The peaks of the two chirps' correlations, and which of them belong together."""

from typing import NamedTuple

import numpy as np

from ura.air.free.conditioning import HOP_SYMBOLS
from ura.air.free.interference.covariances import BLOCK_SYMBOLS
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray
from ura.numerics.compiled import compiled

RISING, FALLING, BOTH = range(3)
"""The chirps that a find rests on. In a mirrored burst, these are its first half and its second."""
Peaks = FloatArray
PLACE, TIME, HEIGHT, _GAINS = range(4)
"""Columns of a peak: its sample's time in symbols, its own between the samples, and its amplitude
there, where noise has power 1 on each antenna. Then each antenna's I and Q at that sample."""
FRAME_SYMBOLS = HOP_SYMBOLS + BLOCK_SYMBOLS
_Find = tuple[float, float, float, int, int]
"""The fields of a `Candidate`, with its time counted from the correlations' start."""

_LEVEL_SYMBOLS = 64
_PAIRS_TO_A_PEAK = 12
# A peak keeps its best partner, and a second that scores this share of the best.
_RIVAL_SHARE = 0.7
# In turns, for a faint preamble. Echoes can upset the phase, so its weight is limited.
_PHASE_SPREAD, _MOST_DOUBT = 0.1, 5.0


class Search(NamedTuple):
    """What to look for.

    Attributes:
        antennas: So many of the first are searched.
        length, slope: A chirp's symbols, and how far its frequency moves in each.
        reach: How far from a correlation's centre a carrier may lie.
        choosy: Keep only each peak's best partners.
        peak, pair, single: The least energy of a peak, of a pair, and of a peak with no partner.
        mirrored_pair, mirrored_single: Likewise in a mirrored burst.
    """

    antennas: int
    length: int
    slope: float
    reach: float
    choosy: bool
    peak: float
    pair: float
    single: float
    mirrored_pair: float
    mirrored_single: float


@compiled
def find_chirps(ups: Peaks, downs: Peaks, centre: float, search: Search) -> list[_Find]:
    """Each pair of the two chirps' peaks, and each clear one, for a carrier at `centre`."""
    finds = []
    for sense in (1, -1):
        for pair in _pair_peaks(ups, downs, centre, sense, search):
            finds.append(pair)
        single = search.single if sense > 0 else search.mirrored_single
        for half, peaks in enumerate((ups, downs) if sense > 0 else (downs, ups)):
            for peak in range(len(peaks)):
                time, energy = peaks[peak, TIME] - half * search.length, peaks[peak, HEIGHT] ** 2
                if energy > single:
                    finds.append((time, centre, energy, half, sense))
    return finds


@compiled
def find_peaks(correlation: ComplexArray, least: float) -> Peaks:
    """Where (antennas, 2, count) even and odd samples have `least` times the noise around them."""
    antennas, size = len(correlation), 2 * correlation.shape[2]
    ring = np.zeros(size + 2, np.float32)  # With the other end's value before and after them.
    energy, later = ring[1:], ring[2:]
    for antenna in range(antennas):
        even, odd = correlation[antenna, 0], correlation[antenna, 1]
        for n in range(len(even)):
            energy[2 * n] += even[n].real * even[n].real + even[n].imag * even[n].imag
            energy[2 * n + 1] += odd[n].real * odd[n].real + odd[n].imag * odd[n].imag
    ring[0], ring[-1] = ring[-2], ring[1]
    oversampling = size // FRAME_SYMBOLS
    span = _LEVEL_SYMBOLS * oversampling
    levels, tops = _levels(energy[:size].reshape(-1, span), antennas), np.empty(size, np.bool_)
    for stretch in range(len(levels)):
        bar, first = np.float32(least * levels[stretch]), max(stretch * span, 0)
        for n in range(span):
            value = energy[first + n]
            tops[first + n] = (value > max(bar, ring[first + n])) & (value >= later[first + n])
    places = _places(tops)
    peaks = np.empty((len(places), _GAINS + 2 * antennas))
    for count, n in enumerate(places):
        before, top, after = np.sqrt(ring[n]), np.sqrt(energy[n]), np.sqrt(later[n])
        between = (after - before) / (2 * (2 * top - before - after) + 1e-30)
        peaks[count, PLACE], peaks[count, TIME] = n / oversampling, (n + between) / oversampling
        peaks[count, HEIGHT] = (top + (after - before) * between / 4) / np.sqrt(levels[n // span])
        for antenna in range(antennas):
            gain, column = correlation[antenna, n % 2, n // 2], _GAINS + 2 * antenna
            peaks[count, column], peaks[count, column + 1] = gain.real, gain.imag
    return peaks


@compiled
def _levels(energy: FloatArray, antennas: int) -> FloatArray:
    """The power on one antenna around each of (stretches, samples), which lie on a circle."""
    count, span = energy.shape
    levels, floor = np.zeros(count), 1e-20
    for stretch in range(count):
        total = np.float32(0)
        for n in range(span):
            total += energy[stretch, n]
        mean = float(total) / (span * antennas)
        floor += 1e-6 * mean / count  # Silence must not turn rounding into peaks.
        for near in range(-2, 3):
            levels[stretch + near - (count if near > 0 else 0)] += mean / 5
    return levels + floor


@compiled
def _places(flags: BoolArray) -> IndexArray:
    """Where they are set. That is seldom, so they are looked at eight at a time."""
    places, count, eights = np.empty(len(flags), np.intp), 0, flags.view(np.uint64)
    for eight in range(len(eights)):
        if eights[eight]:
            for n in range(8 * eight, 8 * eight + 8):
                places[count] = n
                count += flags[n]
    return places[:count]


@compiled
def _pair_peaks(ups: Peaks, downs: Peaks, centre: float, sense: int, search: Search) -> list[_Find]:
    """Each two peaks that may be one preamble."""
    distance = 2 * search.reach / search.slope + 1.5
    least = search.pair if sense > 0 else search.mirrored_pair
    highest, first = _highest_within(downs, distance), 0
    pairs: list[_Find] = []
    owners = []
    for up in range(len(ups)):
        due, needed = ups[up, TIME] + sense * search.length, least / 2 / ups[up, HEIGHT]
        if not 0 <= due < FRAME_SYMBOLS or highest[int(due / distance) + 1] < needed:
            continue
        while first < len(downs) and downs[first, TIME] < due - distance:
            first += 1
        for down in range(first, len(downs)):
            late = downs[down, TIME] - due
            if late > distance:
                break
            if downs[down, HEIGHT] < needed:
                continue
            # The distance between the peaks gives the carrier, and so the phase between them.
            offset, lag = late * search.slope / 2, downs[down, PLACE] - ups[up, PLACE]
            turns = offset / 2 * (lag + sense * search.length) + centre * lag
            score = _score(ups[up], downs[down], turns, least)
            if score > least and len(pairs) < len(ups) * _PAIRS_TO_A_PEAK:
                time = min(ups[up, TIME], due) + late / 2
                pairs.append((time, centre + offset, score, BOTH, sense))
                owners.append((up, len(ups) + down))
    return _best_pairs(pairs, owners, len(ups) + len(downs)) if search.choosy else pairs


@compiled
def _highest_within(peaks: Peaks, distance: float) -> FloatArray:
    """For each stretch of so many symbols, from one before time 0, a bound on the peaks near it."""
    highest = np.zeros(int(FRAME_SYMBOLS / distance) + 4)
    for peak in range(len(peaks)):
        first = int(peaks[peak, TIME] / distance)
        for near in range(first, first + 3):
            highest[near] = max(highest[near], peaks[peak, HEIGHT])
    return highest


@compiled
def _score(up: FloatArray, down: FloatArray, turns: float, least: float) -> float:
    """The energy of two equal halves' coherent sum, if their phases are so many turns apart.

    Unequal ones score less. A score under `least` may be too high.
    """
    product, up_energy, down_energy = 0j, 0.0, 0.0
    for column in range(_GAINS, len(up), 2):
        product += complex(up[column], -up[column + 1]) * complex(down[column], down[column + 1])
        up_energy += up[column] ** 2 + up[column + 1] ** 2
        down_energy += down[column] ** 2 + down[column + 1] ** 2
    likeness = np.sqrt((product.real**2 + product.imag**2) / (up_energy * down_energy))
    score = up[HEIGHT] * down[HEIGHT] * (1 + likeness)
    if score < least:
        return score
    error = np.arctan2(product.imag, product.real) / (2 * np.pi) - turns
    return score - min(((error - np.rint(error)) / _PHASE_SPREAD) ** 2 / 2, _MOST_DOUBT)


@compiled
def _best_pairs(pairs: list[_Find], owners: list[tuple[int, int]], peaks: int) -> list[_Find]:
    """Those that are among the best of both their peaks, which `owners` numbers."""
    best, bars = np.zeros(peaks), np.zeros(peaks)
    for (_, _, score, _, _), both in zip(pairs, owners):
        for peak in both:
            bars[peak] = max(bars[peak], min(best[peak], score), _RIVAL_SHARE * score)
            best[peak] = max(best[peak], score)
    return [pair for pair, (up, down) in zip(pairs, owners) if pair[2] >= max(bars[up], bars[down])]
