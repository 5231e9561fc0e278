"""The gain of each delay tap on each antenna, which changes slowly over a burst.

That is dozens of coefficients, and each would also take away a little of every other burst. So
each is shrunk by how far it stands above the rest.
"""

from functools import lru_cache

import numpy as np

from ura.air.free.cancelling.burst_shapes import SEGMENT, add_real
from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import dot, inner

# One shape in time for so many symbols follows fading of up to 200 Hz at 1 MS/s.
_SYMBOLS_PER_SHAPE, _POLYNOMIALS = 320, 8
# A burst fades if what a straight line misses is this share of it, and this far above the noise.
_FADING_SHARE, _FADING_MARGIN = 1e-4, 30.0
# A coefficient counts from so many standard deviations above the mean power of noise, and from so
# many times that of the burst's own symbols, which antennas do not average.
_SPREADS, _OWN_MARGIN = 1.5, 7.0
# Most bursts need few taps and shapes. One is used only if some coefficient stands out this far.
_CLEAR_SPREADS = 5.0
_ECHO_SHARE = 0.35
"""In a chirp, the echoes' steps are divided by this share of their energy, or they overshoot."""


@lru_cache(maxsize=64)
def time_shapes(segments: int, first: int, stop: int) -> FloatArray:
    """(shapes, segments), orthonormal from `first` up to `stop`, and continued outside.

    They are polynomials, which fit slow changes exactly. For a long burst they are warped towards
    cosines, which share their detail evenly between the ends and the middle.
    """
    fitted = stop - first
    time = 2 * (np.arange(segments) - first + 0.5) / fitted - 1
    count = 2 + fitted * SEGMENT // _SYMBOLS_PER_SHAPE
    warp = np.pi / 2 * max(1 - _POLYNOMIALS / count, 1e-3)
    shapes = np.polynomial.chebyshev.chebvander(np.sin(warp * time) / np.sin(warp), count - 1)
    shapes[:, :3] = np.vander(time, 3, increasing=True)[:, :count]
    shapes = shapes @ np.linalg.inv(np.linalg.qr(shapes[first:stop], mode="r"))
    # Only the slowest shapes can be trusted to go on as they began.
    shapes[:first, 3:], shapes[stop + 1 :, 3:] = shapes[first, 3:], shapes[stop, 3:]
    return np.ascontiguousarray(shapes.T, np.float32)


@compiled
def measure_gains(
    heard: FloatArray, shapes: FloatArray, gains: ComplexArray, taps: int, chirped: int
) -> FloatArray:
    """(taps, antennas * 2, segments) planar: the gains so far, plus what the residual still shows.

    Args:
        heard, shapes, gains: As for `phase_track.measure_errors`.
        chirped: The segments up to the preamble's end. In one of those a chirp is a tone, which
            all taps pass alike, so the echoes share what is left.
    """
    segments, antennas, _, size = heard.shape
    measured = np.empty((taps, 2 * antennas, segments), np.float32)
    for segment in range(segments):
        echoes = 0.0
        for tap in range(1, taps if segment < chirped else 0):
            echoes += inner(shapes[segment, tap], shapes[segment, tap]).real
        main_step, echo_step = 1 / size, 1 / max(_ECHO_SHARE * echoes, size)
        for antenna in range(antennas):
            for tap in range(taps):
                left = inner(heard[segment, antenna], shapes[segment, tap])
                gain, step = gains[segment, antenna, tap], echo_step if tap else main_step
                measured[tap, 2 * antenna, segment] = gain.real + left.real * step
                measured[tap, 2 * antenna + 1, segment] = gain.imag + left.imag * step
    return measured


@compiled
def smooth_gains(
    measured: FloatArray, shapes: FloatArray, first: int, stop: int, room: int
) -> tuple[ComplexArray, int, float, bool]:
    """What is real in the gains that were measured from segment `first` up to `stop`.

    Returns:
        (segments, antennas, room) gains, how many taps they use, the noise's power in the bandwidth
        of the symbol rate, and whether the burst fades.
    """
    weights, powers, variances = _project(measured, shapes, first, stop)
    shares, used = _shares(powers, variances, measured.shape[1] // 2)
    whole = fast = 0.0
    for tap in range(used):
        for number in range(len(shapes)):
            kept = powers[tap, number] * shares[tap, number] ** 2
            whole, fast = whole + kept, fast + (kept if number > 1 else 0.0)
    fades = fast > max(_FADING_SHARE * whole, _FADING_MARGIN * variances[0])
    return _rebuild(weights[:used], shares, shapes, room), used, SEGMENT * variances[0], fades


@compiled
def _project(
    measured: FloatArray, shapes: FloatArray, first: int, stop: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """(taps, rows, shapes) weights, their (taps, shapes) powers, and what each tap has left."""
    (taps, rows, _), count = measured.shape, len(shapes)
    weights, powers = np.empty((taps, rows, count), np.float32), np.zeros((taps, count))
    variances, rest = np.zeros(taps), np.empty(stop - first, np.float32)
    for tap in range(taps):
        for part in range(rows):
            rest.fill(0)
            add_real(rest, 1, measured[tap, part, first:])
            for number in range(count):
                weights[tap, part, number] = weight = dot(shapes[number, first:], rest)
                powers[tap, number] += 2 * weight**2 / rows
                add_real(rest, -weight, shapes[number, first:])
            variances[tap] += 2 * dot(rest, rest) / (rows * max(len(rest) - count, 1))
    return weights, powers, variances


@compiled
def _shares(powers: FloatArray, variances: FloatArray, antennas: int) -> tuple[FloatArray, int]:
    """(taps, shapes) how much of each weight to keep, and the taps up to the last clear one."""
    # The main tap sees only noise. The others also see the burst's own symbols, as far as they are
    # not cancelled yet, and alike on all antennas.
    noise, spread = variances[0], variances[0] / np.sqrt(antennas)
    shares, used = np.zeros_like(powers), 1
    for number in range(powers.shape[1]):
        clear = number == 0
        for tap in range(len(powers)):
            chance = noise + _OWN_MARGIN * max(variances[tap] - noise, 0.0)
            power = powers[tap, number] + 1e-36
            shares[tap, number] = max(1 - (chance + _SPREADS * spread) / power, 0.0)
            if power > chance + _CLEAR_SPREADS * spread:
                clear, used = True, max(used, tap + 1)
        if not clear:
            shares[:, number] = 0
    return shares, used


@compiled
def _rebuild(
    weights: FloatArray, shares: FloatArray, shapes: FloatArray, room: int
) -> ComplexArray:
    """(segments, antennas, room) gains."""
    (taps, rows, count), segments = weights.shape, shapes.shape[1]
    gains, row = np.zeros((segments, rows // 2, room), np.complex64), np.empty(segments, np.float32)
    parts = gains.view(np.float32)
    for tap in range(taps):
        for part in range(rows):
            row.fill(0)
            for number in range(count):
                if shares[tap, number]:
                    add_real(row, weights[tap, part, number] * shares[tap, number], shapes[number])
            for segment in range(segments):
                parts[segment, part // 2, 2 * tap + part % 2] = row[segment]
    return gains
