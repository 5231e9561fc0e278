"""Notices a receiver whose --scramble or --packets is not the senders'."""

from contextlib import suppress
from dataclasses import replace

from ura.bits import pack
from ura.errors import UraError
from ura.files.messages import to_text
from ura.numerics.arrays import BitArray
from ura.packets import Packets
from ura.scheme import AnyScheme

_WATCHED_MESSAGES = 2_000  # Enough for the first packets of a crowd; then it costs nothing.
_TEXT_BYTES = 12  # Random bytes read as so much text less than once in 10,000 tries.


class Mismatch:
    """Such a receiver finds every message and prints nonsense. This tries the other settings."""

    def __init__(self, scheme: AnyScheme) -> None:
        self._scheme = scheme
        self._flipped = replace(scheme, scramble=not scheme.scramble)
        self._packets = None
        with suppress(UraError):  # A scheme too small for packets.
            self._packets = Packets(scheme)
        self._messages = self._texts = 0
        self._done = scheme.packets

    def hint_after(self, bits: BitArray) -> str | None:
        """Watch one frame's (found, message_bits) messages. It gives a hint at most once."""
        if self._done:
            return None
        other = pack(self._flipped.message_bits_of(self._scheme.coded_bits(bits)))
        self._messages += len(bits)
        self._texts += sum(bool(to_text(payload)) for payload in other)
        enough = self._texts * self._scheme.payload_bytes >= _TEXT_BYTES
        hint = None
        if self._packets is not None and self._packets.join(bits):
            hint = "these messages are fragments of packets: give --packets"
        elif enough and self._texts > 0.9 * self._messages:
            flag = "--no-scramble" if self._scheme.scramble else "--scramble"
            hint = f"these messages would read as text with {flag}"
        self._done = hint is not None or self._messages > _WATCHED_MESSAGES
        return hint
