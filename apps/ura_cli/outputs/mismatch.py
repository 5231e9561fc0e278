"""Notices a receiver that finds the senders' codewords, but reads them in another way."""

from contextlib import suppress
from dataclasses import replace

from ura.bits import pack
from ura.errors import UraError
from ura.files.messages import are_texts
from ura.frame import Frame
from ura.packets import Packets

_WATCHED_MESSAGES = 2_000  # Enough for the first packets of a crowd; then it costs nothing.


class Mismatch:
    """The air does not show --packets, nor on the plain codebook --scramble. This tries them."""

    def __init__(self) -> None:
        self._packets: Packets | None = None
        self._flipped: list[bytes] = []
        self._left = _WATCHED_MESSAGES

    def hint_after(self, frame: Frame) -> str | None:
        """Watch one frame's messages. It gives a hint at most once."""
        scheme, hint = frame.scheme, None
        if self._left <= 0 or scheme.packets or not len(frame.bits):
            return None
        if not scheme.has_own_codebook:
            flipped = replace(scheme, scramble=not scheme.scramble)
            self._flipped += pack(flipped.message_bits_of(scheme.coded_bits(frame.bits)))
            if are_texts(self._flipped):
                flags = "--no-scramble" if scheme.scramble else "--scramble --plain-codebook"
                hint = f"these messages would read as text with {flags}"
        with suppress(UraError):  # A scheme too small for packets.
            self._packets = self._packets or Packets(scheme)
            if self._packets.join(frame.bits):
                hint = "these messages are fragments of packets: give --packets"
        self._left = 0 if hint else self._left - len(frame.bits)
        return hint
