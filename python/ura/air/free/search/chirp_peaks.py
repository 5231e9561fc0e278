"""The peaks of the two chirps' correlations, and which of them belong together."""

from typing import NamedTuple

import numpy as np

from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray
from ura.numerics.compiled import compiled

RISING, FALLING, BOTH = range(3)
"""The chirps that a find rests on. In a mirrored burst, these are its first half and its second."""
PLACE, TIME, HEIGHT = range(3)
"""Columns of a peak: its sample, the same in symbols and between the samples, and its amplitude
there, where noise has power 1 on each antenna."""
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
        length, slope: A chirp's symbols, and how far its frequency moves in each.
        reach: How far from a correlation's centre a carrier may lie.
        peak, pair, single: The least energy of a peak, of a pair, and of a peak with no partner.
        mirrored_pair, mirrored_single: Likewise in a mirrored burst.
        choosy: Keep only each peak's best partners.
    """

    oversampling: int
    length: int
    slope: float
    reach: float
    peak: float
    pair: float
    single: float
    mirrored_pair: float
    mirrored_single: float
    choosy: bool


@compiled
def find_chirps(correlations: ComplexArray, centre: float, search: Search) -> list[_Find]:
    """Each pair of peaks, and each clear one, in either sense.

    Args:
        correlations: (2, antennas, samples), for a carrier at `centre`.
    """
    ups = _find_peaks(correlations[RISING], search.oversampling, search.peak)
    downs = _find_peaks(correlations[FALLING], search.oversampling, search.peak)
    finds = []
    for sense in (1, -1):
        if sense < 0:
            ups = _moved(ups, -search.length, correlations.shape[2], search.oversampling)
            downs = _moved(downs, search.length, correlations.shape[2], search.oversampling)
        pairs = _pair_peaks(correlations, ups, downs, centre, sense, search)
        for pair in range(len(pairs)):
            finds.append((pairs[pair, 0], pairs[pair, 1], pairs[pair, 2], BOTH, sense))
        single = search.single if sense > 0 else search.mirrored_single
        for half, peaks in enumerate((ups, downs) if sense > 0 else (downs, ups)):
            for peak in range(len(peaks)):
                if peaks[peak, HEIGHT] ** 2 > single:
                    finds.append((peaks[peak, TIME], centre, peaks[peak, HEIGHT] ** 2, half, sense))
    return finds


@compiled
def _moved(peaks: FloatArray, symbols: int, size: int, oversampling: int) -> FloatArray:
    """The peaks of a circular correlation so much later, and still in order."""
    moved, turns = np.empty_like(peaks), np.floor((peaks[:, PLACE] + symbols * oversampling) / size)
    shift = int(turns.sum())
    for old in range(len(peaks)):
        new, later = (old + shift) % len(peaks), symbols - turns[old] * size / oversampling
        moved[new, PLACE] = peaks[old, PLACE] - turns[old] * size
        moved[new, TIME], moved[new, HEIGHT] = peaks[old, TIME] + later, peaks[old, HEIGHT]
    return moved


@compiled
def _find_peaks(correlation: ComplexArray, oversampling: int, least: float) -> FloatArray:
    """(peaks, 3): where (antennas, samples) have `least` times the power of noise around them."""
    antennas, size = correlation.shape
    ring = np.zeros(size + 2, np.float32)  # With the other end's value before and after them.
    energy, later = ring[1:], ring[2:]
    for antenna in range(antennas):
        parts = correlation[antenna].view(np.float32)
        for n in range(size):
            energy[n] += parts[2 * n] * parts[2 * n] + parts[2 * n + 1] * parts[2 * n + 1]
    ring[0], ring[-1] = ring[-2], ring[1]
    span = _LEVEL_SYMBOLS * oversampling
    levels, tops = _levels(energy[:size].reshape(-1, span), antennas), np.empty(size, np.bool_)
    for stretch in range(len(levels)):
        bar, first = np.float32(least * levels[stretch]), max(stretch * span, 0)
        for n in range(span):
            value = energy[first + n]
            tops[first + n] = (value > max(bar, ring[first + n])) & (value >= later[first + n])
    places = _places(tops)
    peaks = np.empty((len(places), 3))
    for count, n in enumerate(places):
        before, top, after = np.sqrt(ring[n]), np.sqrt(energy[n]), np.sqrt(later[n])
        between = (after - before) / (2 * (2 * top - before - after) + 1e-30)
        peaks[count, PLACE], peaks[count, TIME] = n, (n + between) / oversampling
        peaks[count, HEIGHT] = (top + (after - before) * between / 4) / np.sqrt(levels[n // span])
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
def _pair_peaks(
    correlations: ComplexArray,
    ups: FloatArray,
    downs: FloatArray,
    centre: float,
    sense: int,
    search: Search,
) -> FloatArray:
    """(pairs, 3): the time, carrier and score of rising and falling peaks that may be one preamble.

    With equal halves, the score is the energy of their coherent sum. Unequal ones score less.
    """
    distance, size = 2 * search.reach / search.slope + 1.5, correlations.shape[2]
    least = search.pair if sense > 0 else search.mirrored_pair
    room = len(ups) * _PAIRS_TO_A_PEAK
    pairs, owners, count, first = np.empty((room, 3)), np.empty((room, 2), np.intp), 0, 0
    leaders = np.zeros((len(ups) + len(downs), 2))  # Each peak's best two scores.
    highest = downs[:, HEIGHT].max() if len(downs) else 0.0
    for up in range(len(ups)):
        up_place, up_time, up_height = ups[up, PLACE], ups[up, TIME], ups[up, HEIGHT]
        if up_height * highest < least / 2:
            continue
        while first < len(downs) and downs[first, TIME] < up_time - distance:
            first += 1
        for number in range(first, len(downs)):
            down_place, down_time = downs[number, PLACE], downs[number, TIME]
            if down_time > up_time + distance:
                break
            energy = up_height * downs[number, HEIGHT]
            if energy < least / 2:
                continue
            product, early_energy, late_energy = 0j, 0.0, 0.0
            for antenna in range(correlations.shape[1]):
                early = correlations[0, antenna, int(up_place) % size]
                late = correlations[1, antenna, int(down_place) % size]
                product += early.conjugate() * late
                early_energy += early.real**2 + early.imag**2
                late_energy += late.real**2 + late.imag**2
            score = energy * (
                1 + np.sqrt((product.real**2 + product.imag**2) / (early_energy * late_energy))
            )
            if score < least:
                continue
            # The distance between the peaks gives the carrier, and so the phase between them.
            offset = (down_time - up_time) * search.slope / 2
            lag = (down_place - up_place) / search.oversampling
            error = np.arctan2(product.imag, product.real) / (2 * np.pi)
            error -= offset * (search.length if sense > 0 else 0) + (offset / 2 + centre) * lag
            score -= min(((error - np.rint(error)) / _PHASE_SPREAD) ** 2 / 2, _MOST_DOUBT)
            if score > least and count < room:
                pairs[count, 0], pairs[count, 1] = (up_time + down_time) / 2, centre + offset
                pairs[count, 2], owners[count, 0], owners[count, 1] = score, up, len(ups) + number
                for peak in (up, len(ups) + number):
                    leaders[peak, 1] = max(leaders[peak, 1], min(leaders[peak, 0], score))
                    leaders[peak, 0] = max(leaders[peak, 0], score)
                count += 1
    kept = 0
    for pair in range(count):
        bar = 0.0
        for side in range(2 if search.choosy else 0):
            peak = owners[pair, side]
            bar = max(bar, leaders[peak, 1], _RIVAL_SHARE * leaders[peak, 0])
        for column in range(3):
            pairs[kept, column] = pairs[pair, column]
        kept += int(pairs[pair, 2] >= bar)
    return pairs[:kept]
