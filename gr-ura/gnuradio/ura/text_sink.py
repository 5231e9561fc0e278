"""Received messages on the console."""

import sys

import pmt
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Pmt, field, payload_of, readable


class text_sink(Block):
    """Prints a line for each PDU on `messages`: frame, SNR, and the text, or else hex."""

    def __init__(self) -> None:
        super().__init__("ura_text_sink")
        self.add_message_input("messages", self._print)

    def _print(self, message: Pmt) -> None:
        line = readable(payload_of(message))
        metadata = pmt.car(message)
        if (snr_db := field(metadata, "snr_db", None)) is not None:
            line = f"{snr_db:5.1f} dB  {line}"
        if (number := field(metadata, "frame", None)) is not None:
            line = f"frame {number:<4d} {line}"
        encoding = sys.stdout.encoding or "utf-8"
        # One write, so that the lines of two sinks do not run into each other.
        sys.stdout.write(line.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        sys.stdout.flush()
