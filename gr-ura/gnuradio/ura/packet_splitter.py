"""The packet splitter: PDUs of any length to messages that a transmitter takes."""

import pmt
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Pmt, content_of, field, fragment_pdus

from ura import Packets
from ura.scheme import AnyScheme


class packet_splitter(Block):
    """Cuts each packet on `packets` into fragments, and publishes them in order on `messages`.

    A packet is a PDU of 0 to 4,096 bytes, or text as a Message Strobe or an Edit Box gives it.

    Attributes:
        packets: Packets that were split.
        refused: Messages that were too long, or neither bytes nor text.
    """

    def __init__(self, scheme: AnyScheme) -> None:
        self._packets = Packets(scheme)
        super().__init__("ura_packet_splitter")
        self.packets = 0
        self.add_message_input("packets", self._split)
        self.add_message_outputs("messages")

    def _split(self, message: Pmt) -> None:
        if pmt.is_pair(message) and field(pmt.car(message), "ura_fragment", None) is not None:
            self.publish("messages", message)  # A text block has split it already.
            return
        fragments = self._packets.split(content_of(message))
        self.packets += 1
        for pdu in fragment_pdus(fragments):
            self.publish("messages", pdu)
