"""SplitMix64, the generator behind all that looks random in the air format."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

WordArray = NDArray[np.uint64]
Words = TypeVar("Words", int, WordArray)

_ALL = (1 << 64) - 1


def word(seeds: Words, numbers: Words) -> Words:
    """Output `numbers`, counted from 0, of the generator started at `seeds`. Arrays broadcast."""
    state: Any = seeds + (numbers + 1) * 0x9E3779B97F4A7C15 & _ALL
    state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 & _ALL
    state = (state ^ state >> 27) * 0x94D049BB133111EB & _ALL
    return state ^ state >> 31
