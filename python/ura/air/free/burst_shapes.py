"""A burst's symbols through each delay tap, at the receiver's samples but with no carrier."""

import numpy as np

from ura.air.free.delay_taps import REACH, STEPS
from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import ZERO

SEGMENT = 32
"""Symbols over which a delay or a gain is held."""

_LAGS = 2 * REACH + 1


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
    shapes = np.empty((segments, taps, 2, SEGMENT, oversampling), np.float32)
    near, row = np.empty((2, SEGMENT + _LAGS), np.float32), np.empty(SEGMENT, np.float32)
    for segment in range(segments):
        late = delay + drift * ((segment + 0.5) * SEGMENT - delay)
        whole, step = divmod(int(np.rint(late * STEPS)), STEPS)
        for n in range(SEGMENT + _LAGS):
            k = segment * SEGMENT - whole - REACH + n
            symbol = symbols[k] if 0 <= k < len(symbols) else np.complex64(0)
            near[0, n], near[1, n] = symbol.real, symbol.imag
        for tap in range(taps):
            for part in range(oversampling):
                weights = table[step, tap, part]
                for plane in range(2):
                    for k in range(len(row)):
                        total = ZERO
                        for lag in range(_LAGS):
                            total += weights[lag] * near[plane, k + lag]
                        row[k] = total
                    for k in range(SEGMENT):
                        shapes[segment, tap, plane, k, part] = row[k]
    return shapes.reshape(segments, taps, 2, SEGMENT * oversampling)
