"""Running a demo's flowgraph, with a program at either end."""

import queue
from collections.abc import Generator, Iterator
from typing import Any

import gnuradio.gr as gr
from gnuradio.ura.support.block import Block, antenna_ports
from gnuradio.ura.support.pdus import Pmt
from gnuradio.ura.support.source_block import SourceBlock

from ura.numerics.arrays import ComplexArray


class Player(SourceBlock):
    """Puts out (antennas, count) captures back to back, as vectors."""

    def __init__(self, captures: Iterator[ComplexArray], antennas: int) -> None:
        super().__init__("ura_player", out_sig=antenna_ports(antennas, vector=True))
        self._captures = captures

    def stretches(self) -> Iterator[ComplexArray]:
        return self._captures


def published(top: gr.top_block, block: Any, port: str) -> Generator[Pmt, None, None]:
    """Run, and give a port's messages in the caller's thread. Closing this stops the run."""
    top.msg_connect(block, port, outlet := _Outlet(), "in")
    top.start()
    try:
        while (message := outlet.waiting.get()) is not None:
            yield message
    finally:
        top.stop()
        top.wait()


class _Outlet(Block):
    def __init__(self) -> None:
        super().__init__("ura_outlet")
        self.waiting: queue.SimpleQueue[Pmt] = queue.SimpleQueue()
        self.add_message_input("in", self.waiting.put)

    def stop(self) -> bool:
        self.waiting.put(None)
        return True
