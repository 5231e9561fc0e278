"""The base of the blocks that make a stream in stretches, whatever room their outputs have."""

from collections.abc import Iterator, Sequence
from typing import Any

import gnuradio.gr as gr
import numpy as np
from gnuradio.ura.support.antennas import write_antennas
from gnuradio.ura.support.block import Block
from numpy.typing import NDArray

Stretches = Iterator[NDArray[Any] | None]
"""Each is (antennas, count), or None while there is nothing to put out."""


class SourceBlock(Block):
    """Subclasses write `stretches`. If that raises, the block logs why and ends its stream."""

    _unsent = np.zeros((0, 0))

    def stretches(self) -> Stretches:
        """One run's stream. It goes on once a stretch is all out, so `tag` marks the next one."""
        raise NotImplementedError

    def begin_stream(self) -> None:
        self._stretches, self._unsent = self.stretches(), self._unsent[:, :0]

    def resume_stream(self) -> None:
        self._unsent = self._unsent[:, :0]

    def general_work(self, input_items: Any, output_items: Sequence[NDArray[Any]]) -> int:
        try:
            while not self._unsent.size:
                if (stretch := next(self._stretches)) is None:
                    return 0
                self._unsent = stretch
        except Exception as error:  # It would leave the blocks downstream waiting for ever.
            if not isinstance(error, StopIteration):
                self.fail(error)
            return int(gr.WORK_DONE)
        count = write_antennas(output_items, self._unsent)
        self._unsent = self._unsent[:, count:]
        return count
