"""Many antennas as separate streams, or as one stream of vectors. Arrays are (antennas, count)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ura import limits
from ura.numerics.arrays import ComplexArray


def antenna_ports(antennas: int, vector: bool = False) -> list[Any]:
    """A block's `in_sig` or `out_sig`."""
    count = limits.whole_number("antennas", antennas, 1, limits.MAX_ANTENNAS)
    return [(np.complex64, (count,))] if vector else [np.complex64] * count


def read_antennas(items: Sequence[ComplexArray], start: int, stop: int) -> ComplexArray:
    """A range of `input_items`. It may be a view, which lasts until they are consumed."""
    if len(items) == 1:
        return np.atleast_2d(items[0][start:stop].T)
    return np.stack([port[start:stop] for port in items])


def write_antennas(items: Sequence[ComplexArray], samples: ComplexArray) -> int:
    """Copy as many samples as fit into `output_items`, and return how many."""
    count = min(samples.shape[1], *map(len, items))
    for port, values in zip(items, [samples.T] if items[0].ndim == 2 else samples, strict=True):
        port[:count] = values[:count]
    return count
