"""The base of the flowgraphs whose messages a program reads as they come."""

import queue
from collections.abc import Generator
from typing import Any

import gnuradio.gr as gr
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Pmt


class ReportingFlowgraph(gr.top_block):
    """Subclasses wire up their blocks, and call `tap` for the ports that the program reads."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._outlet = _Outlet()

    def tap(self, block: Any, port: str) -> None:
        """Have `messages` give what a port publishes. One block's messages keep their order."""
        self.msg_connect(block, port, self._outlet, "in")

    def messages(self) -> Generator[Pmt, None, None]:
        """Run, and give each message in the caller's thread. Closing this stops the run."""
        self.start()
        try:
            while (message := self._outlet.waiting.get()) is not None:
                yield message
        finally:
            self.stop()
            self.wait()


class _Outlet(Block):
    def __init__(self) -> None:
        super().__init__("ura_outlet")
        self.waiting: queue.SimpleQueue[Pmt] = queue.SimpleQueue()
        self.add_message_input("in", self.waiting.put)

    def stop(self) -> bool:
        self.waiting.put(None)
        return True
