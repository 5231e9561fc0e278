"""A few pulse shapes whose sums match a burst through any short multipath channel.

Tap 0 is the pulse and tap 1 its slope in delay. The rest are the principal components of what
echoes add, likeliest first. All are orthonormal, so each can be fitted by itself.
"""

from functools import cache

import numpy as np

from ura.air.free.burst_format import TAIL, pulse_at
from ura.numerics.arrays import ComplexArray, FloatArray

TAPS = 8
REACH = TAIL + 2
"""Symbols on each side of the peak that hold the taps."""
STEPS = 256
"""Delays to a symbol in the table. Rounding to them leaves an error 53 dB under the burst."""

# Echoes lie on both sides, since the receiver may have locked to a late one. ETU spans 1.25.
_ECHO_DELAYS = np.linspace(-1.5, 2, 29)
_ECHO_SPREAD = 0.5
_EDGE = 0.2
_TIME = np.arange(-(REACH + 1) * STEPS, (REACH + 1) * STEPS) / STEPS


@cache
def _shapes() -> tuple[FloatArray, float]:
    """(TAPS, len(_TIME)) shapes of unit energy, and the size of the pulse's slope."""
    main = pulse_at(_TIME)
    slope = (pulse_at(_TIME - 0.05) - pulse_at(_TIME + 0.05)) / 0.1
    slope_size = float(np.linalg.norm(slope) / np.linalg.norm(main))
    first = np.array([main / np.linalg.norm(main), slope / np.linalg.norm(slope)])
    weights = np.exp(-np.abs(_ECHO_DELAYS) / _ECHO_SPREAD)
    echoes = weights[:, None] * pulse_at(_TIME - _ECHO_DELAYS[:, None])
    rest = np.linalg.svd(echoes - echoes @ first.T @ first, full_matrices=False)[2]
    return np.vstack([first, rest[: TAPS - 2]]) * np.sqrt(STEPS), slope_size


def slope() -> float:
    """Tap 1 over tap 0, for each symbol that a burst comes later than was thought."""
    return _shapes()[1]


@cache
def table(oversampling: int) -> FloatArray:
    """The taps as polyphase filters: (STEPS, 2 * REACH + 1, oversampling, TAPS) float32.

    Entry [step, k, phase] is each tap at REACH - k + phase / oversampling - step / STEPS symbols
    from its peak.
    """
    steps, lags, phases = np.ix_(range(STEPS), range(2 * REACH + 1), range(oversampling))
    places = (2 * REACH + 1 - lags) * STEPS + phases * (STEPS // oversampling) - steps
    return np.ascontiguousarray(_shapes()[0].T[places], np.float32)


@cache
def matched_filters(taps: int, symbols: int, oversampling: int) -> ComplexArray:
    """(taps, symbols * oversampling): the conjugate FFTs of the first taps, peaking at time 0."""
    sampled = _shapes()[0][:taps, :: STEPS // oversampling]
    padded = np.pad(sampled, ((0, 0), (0, symbols * oversampling - sampled.shape[1])))
    centred = np.roll(padded, -(REACH + 1) * oversampling, axis=1)
    return np.fft.fft(centred).conj().astype(np.complex64)


@cache
def upper_edge(taps: int) -> ComplexArray:
    """(taps, taps) E, such that gains g put gᴴEg of their energy into the band's upper edge.

    The conjugate does the same for the lower edge.
    """
    filters = matched_filters(taps, 256, 2)
    edge = filters[:, np.fft.fftfreq(filters.shape[1], 1 / 2) > _EDGE]
    return edge @ edge.conj().T / (2 * filters.shape[1])
