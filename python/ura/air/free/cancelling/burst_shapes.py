"""A burst's symbols through each delay tap, at the receiver's samples but with no carrier."""

import numpy as np

from ura.air.free.delay_taps import REACH, STEPS
from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import ZERO

SEGMENT = 32
"""Symbols over which a gain is held."""

_LAGS = 2 * REACH + 1
_RUN = 2
"""Segments with one delay. A clock that is 100 ppm off leaves an error of -49 dB."""


@compiled
def shape_burst(
    symbols: ComplexArray, table: FloatArray, delay: float, drift: float, segments: int, taps: int
) -> FloatArray:
    """(segments, taps, 2, samples): planar rows.

    Args:
        table: As from `delay_taps.table`.
        delay, drift: Symbol k peaks delay + k * (1 + drift) symbols after the first sample.
    """
    oversampling = table.shape[2]
    shapes = np.empty((segments, taps, 2, SEGMENT * oversampling), np.float32)
    near = np.empty((2, _RUN * SEGMENT + _LAGS), np.float32)
    rows = np.empty((oversampling, _RUN * SEGMENT), np.float32)
    for first in range(0, segments, _RUN):
        size = min(_RUN, segments - first) * SEGMENT
        late = delay + drift * (first * SEGMENT + size / 2 - delay)
        whole, step = divmod(int(np.rint(late * STEPS)), STEPS)
        for n in range(size + _LAGS):
            k = first * SEGMENT - whole - REACH + n
            symbol = symbols[k] if 0 <= k < len(symbols) else np.complex64(0)
            near[0, n], near[1, n] = symbol.real, symbol.imag
        for tap in range(taps):
            for plane in range(2):
                for part in range(oversampling):
                    for k in range(size):
                        total = ZERO
                        for lag in range(_LAGS):
                            total += table[step, tap, part, lag] * near[plane, k + lag]
                        rows[part, k] = total
                for segment in range(size // SEGMENT):
                    _interleave(rows, segment * SEGMENT, shapes[first + segment, tap, plane])
    return shapes


@compiled
def add_real(total: FloatArray, gain: float | np.float32, row: FloatArray) -> None:
    """Add `gain` times one real row to another."""
    for n in range(len(total)):
        total[n] += np.float32(gain) * row[n]


@compiled
def _interleave(rows: FloatArray, first: int, samples: FloatArray) -> None:
    """Strides that the compiler knows let it use vector instructions."""
    first = max(first, 0)
    if len(rows) == 2:
        for k in range(len(samples) // 2):
            samples[2 * k], samples[2 * k + 1] = rows[0, first + k], rows[1, first + k]
    else:
        for k in range(len(samples) // 4):
            for part in range(4):
                samples[4 * k + part] = rows[part, first + k]
