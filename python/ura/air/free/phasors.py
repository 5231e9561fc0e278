"""Complex exponentials in single precision, which NumPy's `exp` is slow at."""

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray

_FINE = 32


def phasors(turns: FloatArray) -> ComplexArray:
    """exp(2πi · turns) as complex64. Whole turns are dropped first, so they cost no precision."""
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result


def ramps(start: FloatArray, step: FloatArray, count: int) -> ComplexArray:
    """(rows, count) `phasors` of start, start + step, ... The count is a multiple of 32.

    A product of a coarse and a fine ramp needs far fewer sines.
    """
    coarse = phasors(start[:, None] + step[:, None] * np.arange(0, count, _FINE))
    fine = phasors(step[:, None] * np.arange(_FINE))
    return (coarse[:, :, None] * fine[:, None]).reshape(len(step), count)
