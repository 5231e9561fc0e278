"""A few pulse shapes whose sums match a burst through any short multipath channel.

Tap 0 is the pulse and tap 1 its slope in delay. The rest are the principal components of what
echoes add, likeliest first. All are orthonormal, so each can be fitted by itself.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from ura.air.free.format.modulation import Modulation
from ura.numerics.arrays import FloatArray

TAPS = 8
RAKE_TAPS = 4
"""The first taps gather nearly all of a burst's energy."""
FINGERS = 6
"""Matched filters half a symbol apart, from one symbol early. Their sums make the rake's taps."""
REACH = 9
"""Symbols on each side of the peak that hold the taps."""
STEPS = 256
"""Delays to a symbol in the table. Rounding to them leaves an error 53 dB under the burst."""

# Echoes lie on both sides, since the receiver may have locked to a late one. ETU spans 1.25.
_ECHO_DELAYS = np.linspace(-1.5, 2, 29)
_ECHO_SPREAD = 0.5
_TIME = np.arange(-(REACH + 1) * STEPS, (REACH + 1) * STEPS) / STEPS


@cache
def _shapes(modulation: Modulation) -> tuple[FloatArray, FloatArray]:
    """(TAPS, len(_TIME)) shapes of unit energy, and the pulse's slope."""
    pulse_at = modulation.pulse_at
    main, slope = pulse_at(_TIME), (pulse_at(_TIME - 0.05) - pulse_at(_TIME + 0.05)) / 0.1
    first = np.array([main / np.linalg.norm(main), slope / np.linalg.norm(slope)])
    weights = np.exp(-np.abs(_ECHO_DELAYS) / _ECHO_SPREAD)
    echoes = weights[:, None] * pulse_at(_TIME - _ECHO_DELAYS[:, None])
    rest = np.linalg.svd(echoes - echoes @ first.T @ first, full_matrices=False)[2]
    return np.vstack([first, rest[: TAPS - 2]]) * np.sqrt(STEPS), slope


@cache
def table(modulation: Modulation, oversampling: int) -> FloatArray:
    """The taps as polyphase filters: (STEPS, TAPS, oversampling, 2 * REACH + 1) float32.

    Entry [step, tap, phase, k] lies REACH - k + phase / oversampling - step / STEPS symbols from
    the peak.
    """
    return _polyphase(_shapes(modulation)[0], oversampling)


@cache
def table_of(pulse_at: Callable[[FloatArray], FloatArray], oversampling: int) -> FloatArray:
    """A `table` of one pulse of unit energy, as much of it as the receiver's band holds."""
    spectrum = np.fft.rfft(pulse_at(_TIME))
    inside = np.clip((0.5 - np.fft.rfftfreq(len(_TIME), oversampling / STEPS)) / 0.1, 0, 1)
    pulse = np.fft.irfft(spectrum * inside)
    return _polyphase(pulse[None] * np.sqrt(STEPS) / np.linalg.norm(pulse), oversampling)


def _polyphase(shapes: FloatArray, oversampling: int) -> FloatArray:
    steps, phases, lags = np.ix_(range(STEPS), range(oversampling), range(2 * REACH + 1))
    places = (2 * REACH + 1 - lags) * STEPS + phases * (STEPS // oversampling) - steps
    return np.ascontiguousarray(shapes[:, places].swapaxes(0, 1), np.float32)


def rake(modulation: Modulation) -> tuple[FloatArray, float]:
    """The orthonormal sums of fingers that come nearest to the first taps.

    Returns:
        (RAKE_TAPS, FINGERS) weights. Then tap 1 over tap 0, for each symbol that a burst comes
        later than was thought.
    """
    shapes, slope = _shapes(modulation)
    fingers = modulation.pulse_at(_TIME - (np.arange(FINGERS)[:, None] / 2 - 1))
    weights = np.linalg.lstsq(fingers.T, shapes[:RAKE_TAPS].T, rcond=None)[0].T
    taps = weights @ fingers
    weights = np.linalg.solve(np.linalg.cholesky(taps @ taps.T / STEPS), weights)
    weights[np.abs(weights) < 1e-6] = 0
    return weights, float(weights[1] @ fingers @ slope / STEPS)
