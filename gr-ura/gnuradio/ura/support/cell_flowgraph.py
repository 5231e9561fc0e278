"""Cell source, receiver and scoreboard, wired up for a program that wants each frame's score."""

import queue
from collections.abc import Generator
from typing import Any

import gnuradio.gr as gr
import pmt
from gnuradio.ura.cell_source import cell_source
from gnuradio.ura.receiver import receiver
from gnuradio.ura.scoreboard import scoreboard
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Pmt

from ura.scheme import AnyScheme


class CellFlowgraph(gr.top_block):
    """`source` holds keyword arguments of the cell source, and `receiving` of the receiver."""

    def __init__(self, scheme: AnyScheme, source: dict[str, Any], receiving: dict[str, Any]):
        super().__init__("ura_cell")
        self.source = cell_source(scheme, vector=True, **source)
        self.receiver = receiver(scheme, source["antennas"], vector=True, **receiving)
        self.scoreboard = scoreboard()
        self._outlet = _Outlet()
        self.connect(self.source, self.receiver)
        self.msg_connect(self.source, "sent", self.scoreboard, "sent")
        self.msg_connect(self.receiver, "frames", self.scoreboard, "frames")
        self.msg_connect(self.scoreboard, "scores", self._outlet, "scores")

    def reports(self) -> Generator[dict[str, Any], None, None]:
        """Run, and give each scored report in the caller's thread. Closing this stops the run."""
        self.start()
        try:
            while (report := self._outlet.waiting.get()) is not None:
                yield pmt.to_python(report)
        finally:
            self.stop()
            self.wait()


class _Outlet(Block):
    def __init__(self) -> None:
        super().__init__("ura_outlet")
        self.waiting: queue.SimpleQueue[Pmt] = queue.SimpleQueue()
        self.add_message_input("scores", self.waiting.put)

    def stop(self) -> bool:
        self.waiting.put(None)
        return True
