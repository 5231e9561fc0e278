"""Simulated raw samples into a radio's receiver, for a program that wants what it publishes."""

from collections.abc import Iterator, Sequence

import numpy as np
from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.flowgraphs.reporting_flowgraph import ReportingFlowgraph

from ura.numerics.arrays import ComplexArray

WORK_DONE = -1


class CaptureFlowgraph(ReportingFlowgraph):
    """Plays a source into a receiver that has one vector input.

    Args:
        port: The receiver's port whose `messages` the program reads.
    """

    def __init__(self, source: Block, receiver: Block, port: str) -> None:
        super().__init__("ura_captures")
        self.connect(source, receiver)
        self.tap(receiver, port)


class Player(Block):
    """Puts out (antennas, count) captures back to back."""

    def __init__(self, captures: Iterator[ComplexArray], antennas: int) -> None:
        self._ports = AntennaPorts(antennas, vector=True)
        super().__init__("ura_player", out_sig=self._ports.signature)
        self._ports.size_output_buffers(self)
        self._captures = captures
        self._unsent = np.zeros((antennas, 0), np.complex64)

    def general_work(self, input_items: object, output_items: Sequence[ComplexArray]) -> int:
        if not self._unsent.size:
            if (capture := next(self._captures, None)) is None:
                return WORK_DONE
            self._unsent = capture
        count = self._ports.write(output_items, self._unsent)
        self._unsent = self._unsent[:, count:]
        return count
