"""Complex exponentials in single precision, which NumPy's `exp` is slow at."""

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray


def phasors(turns: FloatArray) -> ComplexArray:
    """exp(2πi · turns) as complex64. Whole turns are dropped first, so they cost no precision."""
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result
