"""A sender's phase error: one real track, which all antennas and taps share.

It is measured against the replica, and then smoothed only as much as it needs to be. An oscillator
moves the phase and not the amplitude, while noise and other bursts move both alike. So at each
scale of a wavelet transform, the amplitude shows how much of the phase's detail is real.
"""

from functools import lru_cache

import numpy as np

from ura.air.free.cancelling.burst_shapes import SEGMENT, add_real
from ura.air.free.interference.covariances import Covariances, point_beam, precision_at
from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import add_scaled, dot, phasor

KNOT = 4
"""Symbols from one value of a track to the next."""

_KNOTS = SEGMENT // KNOT
_SETTLING_SYMBOLS = 300
# A detail counts by itself from this many times the power of noise, and a whole scale from so
# many standard deviations above it.
_ALONE, _SPREADS = 10.0, 2.5
# Too few details tell their noise badly. It then follows from the finer scale's.
_ENOUGH_DETAILS, _NOISE_RATIO = 16, 0.55
# Larger steps, in radians, are not linear, so they are taken again from where they led.
_SMALL_STEP, _MAX_STEPS = 0.2, 4


@lru_cache(maxsize=64)
def trends(knots: int) -> FloatArray:
    """(4, knots) orthonormal: a line, then a carrier that settles, and one that drifts."""
    time = np.arange(knots) / knots
    shapes = [np.ones(knots), time, np.exp(-np.arange(knots) * KNOT / _SETTLING_SYMBOLS), time**2]
    return np.ascontiguousarray(np.linalg.qr(np.array(shapes).T)[0].T, np.float32)


@compiled
def measure_errors(
    heard: FloatArray,
    shapes: FloatArray,
    gains: ComplexArray,
    used: int,
    covariances: Covariances,
    origin: int,
) -> FloatArray:
    """(3, knots): what is left of the burst over its replica, in amplitude and phase, behind the
    best beam. The last row is how fully each knot counts, which is less where the burst is weak.

    Args:
        heard, shapes: (segments, antennas or taps, 2, samples) the residual, and the burst.
        gains: (segments, antennas, taps), of which only the first `used` are not 0.
        origin: The symbol at which the first segment starts.
    """
    segments, antennas, _, size = heard.shape
    errors, beam = np.zeros((3, segments * _KNOTS), np.float32), np.empty(antennas, np.complex128)
    left, replica = np.empty((2, size), np.float32), np.empty((2, size), np.float32)
    products = np.empty((3, size), np.float32)
    for segment in range(segments):
        precision = precision_at(covariances, origin + (segment + 0.5) * SEGMENT)
        gain, level = gains[segment], 0.0
        for row in range(antennas):
            level += gain[row, 0].real ** 2 + gain[row, 0].imag ** 2
        scale = np.sqrt(level) / point_beam(precision, gain[:, 0], beam)
        for n in range(size):
            left[0, n] = left[1, n] = replica[0, n] = replica[1, n] = 0
        for row in range(antennas):
            beam[row] *= scale
            add_scaled(left, beam[row], heard[segment, row])
        for tap in range(used):
            total = 0j
            for row in range(antennas):
                total += beam[row] * gain[row, tap]
            add_scaled(replica, total, shapes[segment, tap])
        for n in range(size):
            products[0, n] = left[0, n] * replica[0, n] + left[1, n] * replica[1, n]
            products[1, n] = left[1, n] * replica[0, n] - left[0, n] * replica[1, n]
            products[2, n] = replica[0, n] * replica[0, n] + replica[1, n] * replica[1, n]
        for knot in range(len(errors[0]) // segments):
            for row in range(3):
                part = np.float32(0)
                for eight in range(knot * size // _KNOTS, (knot + 1) * size // _KNOTS, 8):
                    for n in range(8):
                        part += products[row, max(eight, 0) + n]
                errors[row, segment * _KNOTS + knot] = part
    mean = np.float32(1e-30)
    for knot in range(errors.shape[1]):
        mean += errors[2, knot] / np.float32(errors.shape[1])
    for knot in range(errors.shape[1]):
        weight = np.float32(1) / max(errors[2, knot], mean)
        for row in range(3):
            errors[row, knot] *= weight
    return errors


@compiled
def _lift(values: FloatArray, stride: int, odd: bool, weight: float) -> None:
    """Add to each odd or each even value of a scale `weight` times the mean of its neighbours."""
    for n in range(stride if odd else 0, len(values), 2 * stride):
        before = n - stride if n else n + stride
        after = n + stride if n + stride < len(values) else before
        values[n] += np.float32(weight / 2) * (values[before] + values[after])


@compiled
def smooth(phase: FloatArray, amplitude: FloatArray, shapes: FloatArray) -> float:
    """Keep what is real in a noisy phase, and return its noise's variance at each knot.

    Args:
        amplitude: It has the same noise. It is overwritten.
        shapes: The `trends`.
    """
    weights = np.empty(len(shapes))
    for number in range(len(shapes)):
        weights[number] = dot(phase, shapes[number])
        add_real(phase, -weights[number], shapes[number])
        add_real(amplitude, -dot(amplitude, shapes[number]), shapes[number])
    white = _smooth_scales(phase, amplitude)
    for number in range(len(shapes)):  # The line stays whole. The others must stand out of noise.
        kept = max(1 - 6 * white / (weights[number] ** 2 + 1e-30), 0.0) if number > 1 else 1.0
        add_real(phase, weights[number] * kept, shapes[number])
    return white


@compiled
def _smooth_scales(phase: FloatArray, amplitude: FloatArray) -> float:
    """Likewise for a phase with no trend: transform it, shrink each scale, and transform back."""
    stride, noise, white = 1, 0.0, 1e-12
    while 4 * stride < len(phase):
        for values in (phase, amplitude):
            _lift(values, stride, True, -1.0)
            _lift(values, stride, False, 0.5)  # This keeps the mean.
        others = amplitude[stride :: 2 * stride]
        if len(others) >= _ENOUGH_DETAILS:
            noise = float(dot(others, others)) / len(others) + 1e-12
            white = noise * stride / 3
        else:
            noise = _NOISE_RATIO * noise + 1e-12
        _shrink(phase[stride :: 2 * stride], others, noise)
        stride *= 2
    for n in range(0, len(phase), stride):
        phase[n] *= max(1 - _ALONE * noise / (phase[n] ** 2 + 1e-30), 0.0)
    while stride > 1:
        stride //= 2
        _lift(phase, stride, False, -0.5)
        _lift(phase, stride, True, 1.0)
    return white


@compiled
def _shrink(details: FloatArray, others: FloatArray, noise: float) -> None:
    """Keep one scale's details as far as they stand above the amplitude's, alone or together."""
    power = 0.0
    for n in range(len(details)):
        power += min(details[n] ** 2, _ALONE * noise) / len(details)
    common = max(1 - noise * (1 + 2 * _SPREADS / np.sqrt(len(details))) / (power + 1e-30), 0.0)
    for n in range(len(details)):
        # Another burst's chirp on this one's is a tone, which is strong in both but brief.
        near = others[max(n - 1, 0)] ** 2 + others[min(n + 1, len(others) - 1)] ** 2
        local = max(noise, (near + others[n] ** 2) / 6)
        details[n] *= max(common * noise / local, 1 - _ALONE * local / (details[n] ** 2 + 1e-30))


@compiled
def improve(track: FloatArray, errors: FloatArray, shapes: FloatArray) -> tuple[FloatArray, float]:
    """The change that `measure_errors` calls for in a track of radians.

    Returns:
        (knots,) radians, and their energy over the variance of a knot's noise.
    """
    change, phase, amplitude = np.zeros_like(track), np.zeros_like(track), np.zeros_like(track)
    noise = 1.0
    for _ in range(_MAX_STEPS):
        for n in range(len(track)):
            cosine, sine = phasor(change[n] * np.float32(0.5 / np.pi))
            real, imag = errors[0, n] + errors[2, n], errors[1, n]
            amplitude[n] = real * cosine + imag * sine - errors[2, n]
            phase[n] = track[n] + change[n] + imag * cosine - real * sine
        noise, largest = smooth(phase, amplitude, shapes), 0.0
        for n in range(len(track)):
            largest = max(largest, abs(phase[n] - track[n] - change[n]) * errors[2, n])
            change[n] = phase[n] - track[n]
        if largest < _SMALL_STEP:
            break
    return change, float(dot(change * errors[2], change)) / noise


@compiled
def at_samples(track: FloatArray, segments: int, size: int) -> FloatArray:
    """(segments, size): a track of radians as turns at each sample, in straight lines."""
    span = size // _KNOTS
    turns = np.empty((len(track), span), np.float32)
    for knot in range(len(track)):
        value = track[knot] * np.float32(0.5 / np.pi)
        before = track[max(knot - 1, 0)] * np.float32(0.5 / np.pi)
        after = track[min(knot + 1, len(track) - 1)] * np.float32(0.5 / np.pi)
        for n in range(span // 2):
            distance = (np.float32(n) + np.float32(0.5)) / np.float32(span)
            turns[knot, span // 2 - 1 - n] = value + distance * (before - value)
            turns[knot, span // 2 + n] = value + distance * (after - value)
    return turns.reshape(segments, size)
