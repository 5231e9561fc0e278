"""Cell source, receiver and scoreboard, wired up for a program that wants each frame's score."""

from collections.abc import Generator
from contextlib import closing
from typing import Any

import pmt
from gnuradio.ura.cell_source import cell_source
from gnuradio.ura.receiver import receiver
from gnuradio.ura.scoreboard import scoreboard
from gnuradio.ura.support.flowgraphs.reporting_flowgraph import ReportingFlowgraph

from ura.scheme import AnyScheme


class CellFlowgraph(ReportingFlowgraph):
    """`source` holds keyword arguments of the cell source, and `receiving` of the receiver."""

    def __init__(self, scheme: AnyScheme, source: dict[str, Any], receiving: dict[str, Any]):
        super().__init__("ura_cell")
        self.source = cell_source(scheme, vector=True, **source)
        self.receiver = receiver(scheme, source["antennas"], vector=True, **receiving)
        self.scoreboard = scoreboard()
        self.connect(self.source, self.receiver)
        self.msg_connect(self.source, "sent", self.scoreboard, "sent")
        self.msg_connect(self.receiver, "frames", self.scoreboard, "frames")
        self.tap(self.scoreboard, "scores")

    def reports(self) -> Generator[dict[str, Any], None, None]:
        """Run, and give each scored report in the caller's thread. Closing this stops the run."""
        with closing(self.messages()) as reports:
            yield from map(pmt.to_python, reports)
