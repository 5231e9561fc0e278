"""Typed text to PDUs that a transmitter takes."""

import pmt
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Pmt, make_pdu, payload_of

from ura import UraError
from ura.files.messages import from_text
from ura.scheme import AnyScheme, check_scheme


class text_to_message(Block):
    """Turns text on `text` into PDUs on `messages`, as UTF-8 padded with zero bytes.

    It takes a PMT symbol, a pair of a key and a symbol, or a PDU that holds UTF-8. Each line starts
    a message, and a line too long for one goes on in the next, cut between characters.
    """

    def __init__(self, scheme: AnyScheme) -> None:
        if check_scheme(scheme).message_bits < 8:
            raise UraError(f"text needs 8 bits a message or more, not {scheme.message_bits}")
        super().__init__("ura_text_to_message")
        self._scheme = scheme
        self.add_message_input("text", self._send)
        self.add_message_output("messages")

    def _send(self, message: Pmt) -> None:
        room = self._scheme.message_bits // 8
        for line in _text_of(message).splitlines():
            start = 0
            while start < len(line):
                fitting = line[start : start + room].encode()[:room].decode(errors="ignore")
                piece = fitting or line[start]  # One character that cannot fit is refused by name.
                self.publish("messages", make_pdu(from_text(self._scheme, piece)))
                start += len(piece)


def _text_of(message: Pmt) -> str:
    value = pmt.cdr(message) if pmt.is_pair(message) else message
    try:
        if pmt.is_symbol(value):
            return pmt.symbol_to_string(value)
        if pmt.is_pair(message) and pmt.is_u8vector(value):
            return payload_of(message).rstrip(b"\0").decode("utf-8-sig")
    except UnicodeError:
        raise UraError("the text is not UTF-8") from None
    raise UraError("it must be text: a symbol, a pair of a key and a symbol, or a PDU of bytes")
