"""Following one sender's carrier, timing and channel, from its preamble through its slots."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ura.air.free import delay_taps
from ura.air.free.delay_taps import RAKE_TAPS
from ura.air.free.format.modulation import Modulation
from ura.air.free.interference.covariances import Covariances, precision_at
from ura.air.free.reading import fingers, loops
from ura.air.free.reading.loops import RATE_VARIANCE, VALUE, VARIANCE
from ura.air.free.search.chirp_peaks import BOTH
from ura.air.free.search.chirp_search import Candidate
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import inner

SINR, PILOTS, ABSORBED = range(3)
"""A tracker's `quality`: the SINR of a symbol, the symbols that its channel is in effect averaged
over, and the turns by which that channel has followed the carrier."""
# A pulled carrier moves the chirps' peaks, and so their timing. Fading moves it a little.
_CHIRP_TIMING, _RIDGE_TIMING, TIMING_WANDER = 0.05**2, 0.3**2, 1e-14
# The channel's memory is as short as it can be while its noise costs this share of the SINR.
_ESTIMATION_LOSS = 0.03
_FASTEST_UPDATE = 0.7
_PREAMBLE_MIDDLE = 192


class Tables(NamedTuple):
    """A modulation, as compiled code needs it.

    Attributes:
        rake, slope: From `delay_taps.rake`.
        preamble: Two planar rows.
        layouts: The layout that each possible first codeword states.
    """

    filters: FloatArray
    rake: FloatArray
    slope: float
    preamble: FloatArray
    clock_error: float
    layouts: IndexArray
    first_length: int


class Tracker(NamedTuple):
    """What is known of a sender so far.

    Attributes:
        carrier, timing: Their loops' states. The timing is of symbol 0, as it seems from here.
        channel: (RAKE_TAPS, antennas) its gains.
    """

    carrier: FloatArray
    timing: FloatArray
    channel: ComplexArray
    quality: FloatArray


@cache
def tables_for(modulation: Modulation, oversampling: int, sense: int) -> Tables:
    """For bursts with that sense, which is -1 if their spectrum is mirrored."""
    chirps = modulation.preamble.reshape(2, -1)
    preamble = np.stack([chirps.real, sense * chirps.imag], axis=1).astype(np.float32)
    filters = fingers.matched_filters(modulation, oversampling)
    slots = modulation.layouts[modulation.layouts[:, 0] > 0], modulation.slot_length
    return Tables(filters, *delay_taps.rake(modulation), preamble, modulation.clock_error, *slots)


@compiled
def lock_on(
    samples: ComplexArray,
    covariances: Covariances,
    tables: Tables,
    candidate: Candidate,
    least: float,
) -> tuple[ComplexArray, float, float, float]:
    """Measure the preamble: its channel, time, frequency and SINR. That is 0 under `least`."""
    time, frequency, chirps = candidate.time, candidate.frequency, candidate.chirps
    length = tables.preamble.shape[2]
    outputs = np.empty((2, len(samples), 2, 2, length + fingers.MARGIN), np.float32)
    channels = np.zeros((2, RAKE_TAPS, len(samples)), np.complex128)
    first, stop = (0, 2) if chirps == BOTH else (chirps, chirps + 1)
    for half in range(first, stop):
        start, phase = time + half * length, (half - 0.5) * length * frequency
        fingers.filter_slot(samples, tables.filters, start, length, phase, frequency, outputs[half])
        fingers.measure_channel(outputs[half], tables.preamble[half], tables.rake, channels[half])
    channel, precision = channels[first], precision_at(covariances, time + _PREAMBLE_MIDDLE)
    beams = fingers.steer(precision, channel, 1e-9)
    if chirps == BOTH:
        turn = _turns(_through(beams, channels[1]))
        _blend(_turn(channel, turn / 2), _turn(channels[1], -turn / 2), 0.5)
        frequency += turn / length
        beams = fingers.steer(precision, channel, 1e-9)
        late = _lateness(beams, channel, tables.slope)
        _delay(channel, late, tables.slope)
        time += late
    # Each half is held against what its beam lets through, as the level may change within a block.
    values, share = np.empty((2, length), np.float32), 1.0
    for half in range(first, stop):
        fingers.combine(outputs[half], beams, tables.rake, values)
        match = abs(inner(values, tables.preamble[half])) ** 2
        share *= (match / (length * inner(values, values).real + 1e-30)) ** (1 / (stop - first))
    passed = share * length * (stop - first) > least
    return channel, time, frequency, share / max(1 - share, 0.1) if passed else 0.0


@compiled
def start_tracker(
    tables: Tables, lock: tuple[ComplexArray, float, float, float], paired: bool
) -> Tracker:
    """At the end of a preamble, of which one chirp or a pair gave the `lock_on`."""
    (channel, time, frequency, sinr), chirp = lock, tables.preamble.shape[2]
    timing, quality = np.zeros(5), np.zeros(3)
    quality[SINR], quality[PILOTS] = sinr, 2 * chirp if paired else chirp
    energy = sinr * quality[PILOTS]
    timing[VALUE], timing[RATE_VARIANCE] = time, tables.clock_error**2
    timing[VARIANCE] = _CHIRP_TIMING if paired else _RIDGE_TIMING
    timing[VARIANCE] += 1 / (2 * tables.slope**2 * energy)
    loops.advance(timing, 1.0 * chirp, TIMING_WANDER)
    carrier = loops.start_carrier(frequency, 1 / (8 * np.pi**2 * energy), chirp, paired)
    return Tracker(carrier, timing, channel, quality)


class Slot(NamedTuple):
    """What one decided slot shows of its sender.

    Attributes:
        channel: As measured at the `phase` that was expected, in turns.
        beams: Those that heard it.
        frequency: As measured, in cycles a symbol.
        fit, belief: The decision's score, and the probability that it is no chance one.
    """

    channel: ComplexArray
    beams: ComplexArray
    phase: float
    frequency: float
    length: int
    fit: float
    belief: float


@compiled
def learn(tracker: Tracker, slot: Slot, slope: float) -> float:
    """Bring the tracker up to date, and return the carrier's phase in the slot's middle."""
    quality, measured, length = tracker.quality, slot.channel, slot.length
    share = min(slot.fit**2 / (2 * length) + 1e-3, 0.9)
    quality[SINR] = (quality[SINR] + share / (1 - share)) / 2
    energy = min(quality[SINR], 4 * share / (1 - share)) * length * slot.belief

    seen, noise = slot.phase + _turns(_through(slot.beams, measured)), 1 / (8 * np.pi**2 * energy)
    phase = loops.correct_carrier(tracker.carrier, seen, slot.frequency, noise, length)
    _turn(measured, slot.phase - phase)
    unexplained = seen - phase

    before, late = tracker.timing[VALUE], _lateness(slot.beams, measured, slope)
    loops.correct(tracker.timing, VALUE, late, 1 / (2 * slope**2 * energy))
    _delay(measured, tracker.timing[VALUE] - before, slope)

    fastest = min(2 * _ESTIMATION_LOSS * energy / measured.shape[1], _FASTEST_UPDATE)
    weight = max(slot.belief * length / (quality[PILOTS] + length), fastest)
    quality[PILOTS] = 1 / ((1 - weight) ** 2 / quality[PILOTS] + weight**2 / length)
    _blend(tracker.channel, measured, weight)
    phase += quality[ABSORBED] + slot.belief * unexplained
    quality[ABSORBED] += weight * unexplained
    return phase


@compiled
def _turns(value: complex) -> float:
    return np.arctan2(value.imag, value.real) / (2 * np.pi)


@compiled
def _turn(channel: ComplexArray, turns: float) -> ComplexArray:
    channel *= complex(np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns))
    return channel


@compiled
def _blend(channel: ComplexArray, other: ComplexArray, weight: float) -> None:
    """Move it so far towards another."""
    for n in range(channel.size):
        channel.flat[n] += weight * (other.flat[n] - channel.flat[n])


@compiled
def _through(beams: ComplexArray, channel: ComplexArray) -> complex:
    """A channel behind its beams, or one tap behind one."""
    total = 0j
    for weight, gain in zip(beams.flat, channel.flat):
        total += weight * gain
    return total


@compiled
def _lateness(beams: ComplexArray, channel: ComplexArray, slope: float) -> float:
    """How many symbols later than was thought the burst comes, up to a half."""
    main, second = _through(beams[0], channel[0]), _through(beams[0], channel[1])
    ratio = (second * main.conjugate()).real / (main.real**2 + main.imag**2 + 1e-30)
    return np.tanh(2 * ratio / slope) / 2


@compiled
def _delay(channel: ComplexArray, symbols: float, slope: float) -> None:
    """Restate the channel for a timing that is a little later."""
    for antenna in range(channel.shape[1]):
        channel[1, antenna] -= symbols * slope * channel[0, antenna]
