"""Many antennas as separate streams, or as one stream of vectors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ura import limits
from ura.numerics.arrays import ComplexArray

VECTOR_BUFFER_ITEMS = 2048
"""GNU Radio sizes buffers in bytes, which leaves few wide items. This many fill whole pages."""
_ROOMY_SAMPLES, _ROOMY_ITEMS = 1 << 20, 1 << 15
"""Every call of a Python block has its cost, so a fast stream comes in long stretches."""


@dataclass(frozen=True)
class AntennaPorts:
    """The stream ports on one side of a block. Arrays are (antennas, samples) either way."""

    antennas: int
    vector: bool

    def __post_init__(self) -> None:
        limits.whole_number("antennas", self.antennas, 1, limits.MAX_ANTENNAS)

    @property
    def signature(self) -> list[Any]:
        """The block's `in_sig` or `out_sig`."""
        if self.vector:
            return [(np.complex64, (int(self.antennas),))]
        return [np.complex64] * self.antennas

    def size_output_buffers(self, block: Any, roomy: bool = False) -> None:
        """Give a block that has these ports as its outputs buffers of a useful size.

        Args:
            roomy: For a radio or a file. A simulation should soon follow a change of its settings.
        """
        items = (
            min(_ROOMY_SAMPLES >> (self.antennas - 1).bit_length(), _ROOMY_ITEMS) if roomy else 0
        )
        for port in range(len(self.signature) if self.vector or roomy else 0):
            block.set_min_output_buffer(port, max(items, VECTOR_BUFFER_ITEMS))

    def read(self, items: Sequence[ComplexArray], start: int, stop: int) -> ComplexArray:
        """A range of `input_items`. It may be a view, which lasts until they are consumed."""
        if self.vector or len(items) == 1:
            return items[0][start:stop].reshape(-1, self.antennas).T
        return np.stack([port[start:stop] for port in items])

    def write(self, items: Sequence[ComplexArray], samples: ComplexArray) -> int:
        """Copy as many samples as fit into `output_items`, and return how many."""
        count = min(len(items[0]), samples.shape[1])
        if self.vector:
            items[0][:count] = samples[:, :count].T
        else:
            for port, row in zip(items, samples, strict=True):
                port[:count] = row[:count]
        return count
