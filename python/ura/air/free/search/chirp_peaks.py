"""The peaks of the two chirps' correlations, and which of them belong together."""

from typing import NamedTuple

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray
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
        choosy: Keep only each peak's best partners.
    """

    oversampling: int
    length: int
    slope: float
    reach: float
    peak: float
    pair: float
    single: float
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
        for half, peaks in enumerate((ups, downs) if sense > 0 else (downs, ups)):
            for peak in range(len(peaks)):
                if peaks[peak, HEIGHT] ** 2 > search.single:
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
    energy = np.zeros(size, np.float32)
    for antenna in range(antennas):
        parts = correlation[antenna].view(np.float32)
        for n in range(size):
            energy[n] += parts[2 * n] * parts[2 * n] + parts[2 * n + 1] * parts[2 * n + 1]
    span = _LEVEL_SYMBOLS * oversampling
    means, floor = np.zeros(size // span), 1e-20
    for stretch in range(len(means)):
        total, values = np.float32(0), energy[stretch * span :]
        for n in range(span):
            total += values[n]
        means[stretch] = total / (span * antennas)
        floor += 1e-6 * means[stretch] / len(means)  # Silence must not turn rounding into peaks.
    peaks, count = np.empty((size // 2, 3)), 0
    for stretch in range(len(means)):
        level = floor
        for near in range(stretch - 2, stretch + 3):
            level += means[near % len(means)] / 5
        bar = np.float32(least * level)
        for n in range(stretch * span, (stretch + 1) * span):
            if energy[n] > bar and energy[n] > energy[n - 1] and energy[n] >= energy[n + 1 - size]:
                before, top = np.sqrt(energy[n - 1]), np.sqrt(energy[n])
                after = np.sqrt(energy[n + 1 - size])
                between = (after - before) / (2 * (2 * top - before - after) + 1e-30)
                peaks[count, PLACE], peaks[count, TIME] = n, (n + between) / oversampling
                peaks[count, HEIGHT] = (top + (after - before) * between / 4) / np.sqrt(level)
                count += 1
    return peaks[:count]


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
    distance, least = 2 * search.reach / search.slope + 1.5, search.pair
    size = correlations.shape[2]
    room = len(ups) * _PAIRS_TO_A_PEAK
    pairs, owners, count, first = np.empty((room, 3)), np.empty((room, 2), np.intp), 0, 0
    leaders = np.zeros((len(ups) + len(downs), 2))  # Each peak's best two scores.
    for up in range(len(ups)):
        up_place, up_time, up_height = ups[up, PLACE], ups[up, TIME], ups[up, HEIGHT]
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
