"""One slot of a burst out of its matched filter, with its own carrier and timing taken off.

The filter is read twice a symbol. A finger is one output a symbol, at one of a few delays. A
channel is (rake taps, antennas), and so are the beams that hear it.
"""

import numpy as np

from ura.air.free.delay_taps import FINGERS
from ura.air.free.format.modulation import Modulation
from ura.air.free.interference.covariances import point_beam
from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import ZERO, phasor

_REACH = 4
_LAGS = 2 * _REACH + 1
_STEPS = 32
_SHIFTS = FINGERS // 2
MARGIN = _SHIFTS + _LAGS
"""Symbols that a slot's window holds besides its own."""


def matched_filters(modulation: Modulation, oversampling: int) -> FloatArray:
    """(steps to a sample, half symbols, phases, lags): the pulse as polyphase filters."""
    steps, halves, phases, lags = np.ix_(range(_STEPS), range(2), range(oversampling), range(_LAGS))
    times = lags - _REACH + (phases - (steps + 0.5) / _STEPS) / oversampling - halves / 2
    return (modulation.pulse_at(times) / oversampling).astype(np.float32)


@compiled
def filter_slot(
    samples: ComplexArray,
    filters: FloatArray,
    first: float,
    length: int,
    phase: float,
    frequency: float,
    outputs: FloatArray,
) -> None:
    """Fill (antennas, half symbols, 2, symbols) planar outputs, from one symbol before the slot.

    Args:
        first: The time of the slot's first symbol. A window past an end is moved inside.
        phase: The carrier's at the middle of the slot, in turns.
        frequency: The carrier's, in cycles a symbol.
    """
    oversampling, size = filters.shape[2], length + MARGIN
    place = (first - 1 - _REACH) * oversampling
    start = min(max(int(place), 0), samples.shape[1] - size * oversampling)
    weights = filters[min(max(int((place - start) * _STEPS), 0), _STEPS - 1)]
    carrier = np.empty((2, oversampling, size), np.float32)
    turned = np.empty((2, oversampling, size), np.float32)
    for part in range(oversampling):
        turns = phase + frequency * ((start + part) / oversampling - first - (length - 1) / 2)
        at_start, step = np.float32(turns - np.rint(turns)), np.float32(frequency)
        for k in range(size):
            carrier[0, part, k], carrier[1, part, k] = phasor(at_start + step * np.float32(k))
    for antenna in range(len(samples)):
        window = samples[antenna, start : start + size * oversampling].view(np.float32)
        # A stride that the compiler knows lets it use vector instructions.
        for part in range(oversampling):
            if oversampling == 2:
                for k in range(size):
                    turned[0, part, k] = window[4 * k + 2 * part]
                    turned[1, part, k] = window[4 * k + 2 * part + 1]
            else:
                for k in range(size):
                    turned[0, part, k] = window[8 * k + 2 * part]
                    turned[1, part, k] = window[8 * k + 2 * part + 1]
            for k in range(size):
                x, y = turned[0, part, k], turned[1, part, k]
                turned[0, part, k] = x * carrier[0, part, k] + y * carrier[1, part, k]
                turned[1, part, k] = y * carrier[0, part, k] - x * carrier[1, part, k]
        for half in range(outputs.shape[1]):
            for plane in range(outputs.shape[2]):
                outputs[antenna, half, plane].fill(0)
                for part in range(oversampling):
                    for k in range(length + _SHIFTS - 1):
                        total = ZERO
                        for lag in range(_LAGS):
                            total += weights[half, part, lag] * turned[plane, part, k + lag]
                        outputs[antenna, half, plane, k] += total


@compiled
def measure_channel(
    outputs: FloatArray, symbols: FloatArray, rake: FloatArray, channel: ComplexArray
) -> None:
    """Fill in the channel that a planar row of known symbols shows."""
    channel.fill(0)
    for antenna in range(len(outputs)):
        for finger in range(rake.shape[1]):
            real = imag = ZERO
            for k in range(symbols.shape[1]):
                x = outputs[antenna, finger % 2, 0, k + finger // 2]
                y = outputs[antenna, finger % 2, 1, k + finger // 2]
                real += x * symbols[0, k] + y * symbols[1, k]
                imag += y * symbols[0, k] - x * symbols[1, k]
            for tap in range(len(rake)):
                weight = rake[tap, finger] / symbols.shape[1]
                channel[tap, antenna] += complex(real * weight, imag * weight)


@compiled
def combine(outputs: FloatArray, beams: ComplexArray, rake: FloatArray, values: FloatArray) -> None:
    """Fill a planar row with the symbols behind the beams."""
    values.fill(0)
    for antenna in range(len(outputs)):
        for finger in range(rake.shape[1]):
            real = imag = ZERO
            for tap in range(len(rake)):
                real += np.float32(rake[tap, finger] * beams[tap, antenna].real)
                imag += np.float32(rake[tap, finger] * beams[tap, antenna].imag)
            if real or imag:
                for k in range(values.shape[1]):
                    x = outputs[antenna, finger % 2, 0, k + finger // 2]
                    y = outputs[antenna, finger % 2, 1, k + finger // 2]
                    values[0, k] += real * x - imag * y
                    values[1, k] += real * y + imag * x


@compiled
def steer(precision: ComplexArray, channel: ComplexArray, pilots: float) -> ComplexArray:
    """The beams with the best SINR, scaled so that they give the channel a gain of 1.

    Args:
        pilots: How many symbols the channel is in effect averaged over. Taps of mere noise get no
            weight.
    """
    beams, antennas = np.empty_like(channel), channel.shape[1]
    noise, total = (antennas + 2 * np.sqrt(antennas)) / pilots, 1e-30
    for tap in range(len(beams)):
        gain = point_beam(precision, channel[tap], beams[tap])
        weight = max(1 - noise / gain, 0.0) if tap else 1.0
        total += weight * gain
        for antenna in range(antennas):
            beams[tap, antenna] *= weight
    beams *= 1 / total
    return beams
