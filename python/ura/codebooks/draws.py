"""The random numbers behind a codebook.

The codebook is the air format, so it cannot rest on NumPy's distributions, which may change between
versions. It uses SplitMix64, which is a few lines in any language.
"""

import numpy as np

from ura.numerics import splitmix
from ura.numerics.arrays import ComplexArray, FloatArray


def words(seed: int, first: int, count: int) -> splitmix.WordArray:
    """Outputs `first` to `first + count - 1`, counted from 0, of SplitMix64 started at `seed`."""
    numbers = np.arange(first, first + count, dtype=np.uint64)
    return splitmix.word(np.array([seed], np.uint64), numbers)


def uniforms(seed: int, first: int, count: int) -> FloatArray:
    """Each word's top 52 bits as a number strictly between 0 and 1."""
    return ((words(seed, first, count) >> np.uint64(12)).astype(np.float64) + 0.5) / 2.0**52


def phasors(seed: int, first: int, count: int) -> ComplexArray:
    """Unit-magnitude numbers of uniform phase, one word each."""
    return np.exp(2j * np.pi * uniforms(seed, first, count))


def gaussians(seed: int, first: int, count: int) -> ComplexArray:
    """Circular Gaussian numbers of unit power, two words each: magnitude, then phase."""
    pairs = uniforms(seed, first, 2 * count).reshape(count, 2)
    return np.sqrt(-np.log(pairs[:, 0])) * np.exp(2j * np.pi * pairs[:, 1])
