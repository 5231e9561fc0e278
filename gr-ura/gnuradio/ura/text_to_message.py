"""Typed text to PDUs that a transmitter takes."""

from collections.abc import Iterator

from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Pmt, content_of, fragment_pdus, make_pdu

from ura import Packets, UraError
from ura.files.messages import from_text
from ura.scheme import AnyScheme, check_scheme


class text_to_message(Block):
    """Turns each line of the text on `text` into PDUs on `messages`.

    It takes a PMT symbol, a pair of a key and a symbol, or a PDU that holds UTF-8. If the scheme
    has `packets` set, a line becomes one packet. Otherwise it starts a message, padded with zero
    bytes, and a line too long for one goes on in the next, cut between characters.
    """

    def __init__(self, scheme: AnyScheme) -> None:
        if check_scheme(scheme).message_bits < 8:
            raise UraError(f"text needs 8 bits a message or more, not {scheme.message_bits}")
        super().__init__("ura_text_to_message")
        self._scheme = scheme
        self._packets = Packets(scheme) if scheme.packets else None
        self.add_message_input("text", self._send)
        self.add_message_outputs("messages")

    def _send(self, message: Pmt) -> None:
        for line in filter(None, _text_of(message).splitlines()):
            if self._packets is None:
                pdus = self._pieces(line)
            else:
                pdus = fragment_pdus(self._packets.split(line.encode()))
            for pdu in pdus:
                self.publish("messages", pdu)

    def _pieces(self, line: str) -> Iterator[Pmt]:
        room = self._scheme.message_bits // 8
        if not self._scheme.scramble:
            self.warn_once(
                "sending text unscrambled, so senders whose text is alike will lose it: "
                "set Scramble in the scheme (scramble=True) at both ends"
            )
        if len(line.encode()) > room:
            self.warn_once(
                f"a line longer than {room} bytes arrives as unrelated pieces: "
                "set Packets in the scheme (packets=True), and receive with a Packet Joiner"
            )
        start = 0
        while start < len(line):
            fitting = line[start : start + room].encode()[:room].decode(errors="ignore")
            piece = fitting or line[start]  # One character that cannot fit is refused by name.
            yield make_pdu(from_text(self._scheme, piece))
            start += len(piece)


def _text_of(message: Pmt) -> str:
    try:
        return content_of(message).rstrip(b"\0").decode("utf-8-sig")
    except UnicodeError:
        raise UraError("the text is not UTF-8") from None
