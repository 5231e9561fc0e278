"""Simulated raw samples into a radio's receiver, for a program that wants what it publishes."""

from collections.abc import Iterator

from gnuradio.ura.support.antennas import antenna_ports
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.flowgraphs.reporting_flowgraph import ReportingFlowgraph
from gnuradio.ura.support.source_block import SourceBlock

from ura.numerics.arrays import ComplexArray


class CaptureFlowgraph(ReportingFlowgraph):
    """Plays a source into a receiver that has one vector input.

    Args:
        port: The receiver's port whose `messages` the program reads.
    """

    def __init__(self, source: Block, receiver: Block, port: str) -> None:
        super().__init__("ura_captures")
        self.connect(source, receiver)
        self.tap(receiver, port)


class Player(SourceBlock):
    """Puts out (antennas, count) captures back to back."""

    def __init__(self, captures: Iterator[ComplexArray], antennas: int) -> None:
        super().__init__("ura_player", out_sig=antenna_ports(antennas, vector=True))
        self._captures = captures

    def stretches(self) -> Iterator[ComplexArray]:
        return self._captures
