"""The packet joiner: a receiver's frame reports to whole packets."""

import pmt
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Pmt, field, make_pdu, payloads_in, to_pmt

from ura import Packets, UraError, unpack
from ura.packets import PATIENCE
from ura.scheme import AnyScheme

_OF_EACH_MESSAGE = {"snr_db": "snr_db", "distance": "distances"}
"""A packet's metadata, and the key of a report that lists it for each message."""


class packet_joiner(Block):
    """Joins the messages in the reports on `frames`, and publishes each whole packet on `packets`.

    A packet's PDU has the `frame`, `snr_db` and any `distance` of its last fragment. Each report
    then goes out on `reports`, with the running `packets_delivered`, `packets_lost` and
    `packets_waiting` added.

    Args:
        patience: Frames that a packet waits for its next fragment before it counts as lost.

    Attributes:
        packets: The `ura.Packets` that joins them, and counts those `delivered` and `lost`.
    """

    def __init__(self, scheme: AnyScheme, *, patience: int = PATIENCE) -> None:
        self.packets = Packets(scheme, patience)
        super().__init__("ura_packet_joiner")
        self.add_message_input("frames", self._join)
        self.add_message_outputs("packets", "reports")

    def stop(self) -> bool:
        if self.finished():  # Not so for lock(), after which the rest of a packet may still come.
            self.packets.finish()
            self._warn_of_losses()
        return True

    def _join(self, report: Pmt) -> None:
        if field(report, "payloads", None) is None:
            raise UraError("it is no frame report: wire the receiver's 'frames' port to this one")
        packets = self.packets
        number = field(report, "frame", 0)
        columns = {name: field(report, key, ()) for name, key in _OF_EACH_MESSAGE.items()}
        for row, payload in packets.join_rows(unpack(packets.scheme, payloads_in(report))):
            fields = {name: float(of[row]) for name, of in columns.items() if row < len(of)}
            self.publish("packets", make_pdu(payload, frame=number, **fields))
        self._warn_of_losses()
        if self.is_heard("reports"):
            names = ("delivered", "lost", "waiting")
            counts = {f"packets_{name}": getattr(packets, name) for name in names}
            self.publish("reports", pmt.dict_update(report, to_pmt(counts)))

    def _warn_of_losses(self) -> None:
        if self.packets.lost and self.packets.delivered:
            self.warn_once("a packet is lost: one of its fragments did not arrive")
        elif self.packets.lost:
            self.warn_once(
                "messages arrive but no whole packet: check that the senders split theirs"
            )
