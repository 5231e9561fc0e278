"""Many senders' packets through splitters, transmitters, a channel, the receiver and a joiner."""

from collections.abc import Generator, Sequence
from contextlib import closing
from typing import Any

import pmt
from gnuradio.ura.channel import channel
from gnuradio.ura.packet_joiner import packet_joiner
from gnuradio.ura.packet_splitter import packet_splitter
from gnuradio.ura.receiver import receiver
from gnuradio.ura.support.flowgraphs.reporting_flowgraph import ReportingFlowgraph
from gnuradio.ura.support.pdus import field, make_pdu, payload_of
from gnuradio.ura.transmitter import transmitter

from ura.scheme import AnyScheme


class PacketFlowgraph(ReportingFlowgraph):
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
        joiner = packet_joiner(scheme)
        self.connect(mixer, base_station)
        self.msg_connect(base_station, "frames", joiner, "frames")
        for port in ("packets", "reports"):
            self.tap(joiner, port)

    def reports(self) -> Generator[tuple[dict[str, Any], list[bytes]], None, None]:
        """Run, and give each frame's report with its packets. Closing this stops the run."""
        packets = []
        with closing(self.messages()) as messages:
            for message in messages:
                if field(message, "status", None) is None:
                    packets.append(payload_of(message))
                else:
                    yield pmt.to_python(message), packets
                    packets = []
