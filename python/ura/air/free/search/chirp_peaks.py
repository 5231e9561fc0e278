"""The peaks of the two chirps' correlations, and which of them belong together."""

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled

RISING, FALLING, BOTH = range(3)
"""The chirps that a find rests on."""
PLACE, TIME, HEIGHT = range(3)
"""Columns of a peak: its sample, the same in symbols and between the samples, and its amplitude
there, where noise has power 1 on each antenna."""

_LEVEL_SYMBOLS = 64
_PAIRS_TO_A_PEAK = 12
# A peak keeps its best partner, and a second that scores this share of the best.
_RIVAL_SHARE = 0.7
# In turns, for a faint preamble. Echoes can upset the phase, so its weight is limited.
_PHASE_SPREAD, _MOST_DOUBT = 0.1, 5.0


@compiled
def find_chirps(
    correlations: ComplexArray,
    chirp: tuple[int, int, float],
    centre: float,
    reach: float,
    bars: tuple[float, float, float],
    choosy: bool,
) -> FloatArray:
    """(finds, 4): the time, carrier, score and chirps of each pair of peaks, and of each clear one.

    Args:
        correlations: (2, antennas, samples), for a carrier at `centre`.
        chirp: Its samples to a symbol, its symbols, and how far its frequency moves in each.
        reach: How far from the centre a carrier may lie.
        bars: The least energy of a peak, of a pair, and of a peak that needs no partner.
        choosy: Keep only each peak's best partners.
    """
    ups = _find_peaks(correlations[RISING], chirp[0], bars[0])
    downs = _find_peaks(correlations[FALLING], chirp[0], bars[0])
    pairs = _pair_peaks(correlations, ups, downs, chirp, centre, reach, bars[1], choosy)
    finds, count = np.empty((len(pairs) + len(ups) + len(downs), 4)), len(pairs)
    for pair in range(count):
        finds[pair, 0], finds[pair, 1] = pairs[pair, 0], pairs[pair, 1]
        finds[pair, 2], finds[pair, 3] = pairs[pair, 2], BOTH
    for half, peaks in enumerate((ups, downs)):
        for peak in range(len(peaks)):
            finds[count, 0], finds[count, 1] = peaks[peak, TIME], centre
            finds[count, 2], finds[count, 3] = peaks[peak, HEIGHT] ** 2, half
            count += int(finds[count, 2] > bars[2])
    return finds[:count]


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
        for n in range(max(stretch * span, 1), min((stretch + 1) * span, size - 1)):
            if energy[n] > bar and energy[n] > energy[n - 1] and energy[n] >= energy[n + 1]:
                before, top = np.sqrt(energy[n - 1]), np.sqrt(energy[n])
                after = np.sqrt(energy[n + 1])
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
    chirp: tuple[int, int, float],
    centre: float,
    reach: float,
    least: float,
    choosy: bool,
) -> FloatArray:
    """(pairs, 3): the time, carrier and score of rising and falling peaks that may be one preamble.

    With equal halves, the score is the energy of their coherent sum. Unequal ones score less.
    """
    oversampling, length, slope = chirp
    distance = 2 * reach / slope + 1.5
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
                early = correlations[0, antenna, int(up_place)]
                late = correlations[1, antenna, int(down_place)]
                product += early.conjugate() * late
                early_energy += early.real**2 + early.imag**2
                late_energy += late.real**2 + late.imag**2
            score = energy * (
                1 + np.sqrt((product.real**2 + product.imag**2) / (early_energy * late_energy))
            )
            if score < least:
                continue
            # The distance between the peaks gives the carrier, and so the phase between them.
            offset = (down_time - up_time) * slope / 2
            lag = (down_place - up_place) / oversampling
            error = np.arctan2(product.imag, product.real) / (2 * np.pi)
            error -= offset * length + (offset / 2 + centre) * lag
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
        for side in range(2 if choosy else 0):
            peak = owners[pair, side]
            bar = max(bar, leaders[peak, 1], _RIVAL_SHARE * leaders[peak, 0])
        for column in range(3):
            pairs[kept, column] = pairs[pair, column]
        kept += int(pairs[pair, 2] >= bar)
    return pairs[:kept]
