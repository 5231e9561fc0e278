"""The Fourier codebook's samples, computed on vectors. A table of roots misses the cache."""

import math

import numpy as np
from numpy.typing import NDArray

from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray
from ura.numerics.compiled import compiled

Turns = NDArray[np.uint32]
"""Angles in units of 2⁻³² of a turn, so that they wrap by themselves."""


def tones(numbers: IndexArray, steps: Turns, starts: Turns) -> ComplexArray:
    """(groups, numbers, width) phasors of numbers · steps + starts, for (groups, width) turns."""
    words = np.empty((len(steps), len(numbers), steps.shape[1]), np.complex64)
    _fill(np.array(numbers, np.uint32), steps, starts, words.view(np.float32))
    return words


@compiled
def _fill(numbers: Turns, steps: Turns, starts: Turns, parts: FloatArray) -> None:
    """Taylor series at half the angle, which are good to single precision."""
    real = np.float32
    for group in range(len(steps)):
        for row in range(len(numbers)):
            number, step, start, line = numbers[row], steps[group], starts[group], parts[group, row]
            for column in range(len(step)):
                half = real(np.int32(number * step[column] + start[column])) * real(math.pi / 2**32)
                x = half * half
                sine = real(-1 / 5040) + x * (real(1 / 362880) - x * real(1 / 40.5e6))
                sine = half + half * x * (real(-1 / 6) + x * (real(1 / 120) + x * sine))
                cosine = real(-1 / 720) + x * (real(1 / 40320) - x * real(1 / 3.697e6))
                cosine = real(1) + x * (real(-1 / 2) + x * (real(1 / 24) + x * cosine))
                line[2 * column] = cosine * cosine - sine * sine
                line[2 * column + 1] = real(2) * sine * cosine
