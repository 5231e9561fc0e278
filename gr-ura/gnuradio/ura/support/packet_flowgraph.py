"""Many senders' packets through splitters, transmitters, a channel, the receiver and a joiner."""

import queue
from collections.abc import Generator, Sequence
from typing import Any

import gnuradio.gr as gr
import pmt
from gnuradio.ura.channel import channel
from gnuradio.ura.packet_joiner import packet_joiner
from gnuradio.ura.packet_splitter import packet_splitter
from gnuradio.ura.receiver import receiver
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Pmt, field, make_pdu, payload_of
from gnuradio.ura.transmitter import transmitter

from ura.scheme import AnyScheme


class PacketFlowgraph(gr.top_block):
    """Sends each sender's packets in turn. It ends with the sender that has the fewest frames.

    Args:
        senders: The packets of each.
        air: Keyword arguments of the channel block, `antennas` among them.
        receiving: Keyword arguments of the receiver.
    """

    def __init__(
        self,
        scheme: AnyScheme,
        senders: Sequence[Sequence[bytes]],
        air: dict[str, Any],
        receiving: dict[str, Any],
    ) -> None:
        super().__init__("ura_packets")
        mixer = channel(scheme, len(senders), vector=True, **air)
        for user, packets in enumerate(senders):
            splitter, sender = packet_splitter(scheme), transmitter(scheme)
            self.msg_connect(splitter, "messages", sender, "messages")
            self.connect(sender, (mixer, user))
            post = splitter.to_basic_block()._post
            for packet in packets:
                post(pmt.intern("packets"), make_pdu(packet))
            post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
        base_station = receiver(scheme, air["antennas"], vector=True, **receiving)
        joiner, self._outlet = packet_joiner(scheme), _Outlet()
        self.connect(mixer, base_station)
        self.msg_connect(base_station, "frames", joiner, "frames")
        for port in ("packets", "reports"):  # Into one port, which keeps their order.
            self.msg_connect(joiner, port, self._outlet, "in")

    def reports(self) -> Generator[tuple[dict[str, Any], list[bytes]], None, None]:
        """Run, and give each frame's report with its packets. Closing this stops the run."""
        self.start()
        try:
            packets = []
            while (message := self._outlet.waiting.get()) is not None:
                if field(message, "status", None) is None:
                    packets.append(payload_of(message))
                else:
                    yield pmt.to_python(message), packets
                    packets = []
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
