"""SplitMix64, the generator behind all that looks random in the air format."""

import numpy as np
from numpy.typing import NDArray

WordArray = NDArray[np.uint64]


def word(seeds: WordArray, numbers: WordArray) -> WordArray:
    """Output `numbers`, counted from 0, of the generator started at `seeds`. The two broadcast."""
    state = seeds + (numbers + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
