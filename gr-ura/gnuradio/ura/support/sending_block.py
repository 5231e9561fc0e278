"""The base of the blocks that send PDUs."""

from collections import deque
from typing import Any

from gnuradio.ura.support.pdus import Pmt, make_pdu, payload_of
from gnuradio.ura.support.source_block import SourceBlock

from ura import UraError, limits, unpack
from ura.scheme import AnyScheme

QUEUE_MESSAGES = 16_384


class SendingBlock(SourceBlock):
    """Has a `messages` input with a bounded queue behind it, and a `sent` output.

    Attributes:
        waiting: The payloads in that queue, oldest first.
        dropped: PDUs that found it full.
        refused: Messages that were no PDU, or whose bytes cannot be sent.
    """

    _scheme: AnyScheme

    def __init__(self, name: str, queue_messages: int, out_sig: Any, in_sig: Any = None) -> None:
        most = limits.MAX_QUEUE_MESSAGES
        self._limit = limits.whole_number("queue_messages", queue_messages, 1, most)
        super().__init__(name, in_sig, out_sig)
        self.waiting: deque[bytes] = deque()
        self.dropped = self.refused = 0
        self.add_message_input("messages", self.enqueue, backlog=most)
        self.add_message_outputs("sent")

    def prepare(self, payload: bytes) -> bytes:
        """The payload to send, or a `UraError`. By default it must be a message of the scheme."""
        try:
            unpack(self._scheme, [payload])
        except UraError as error:
            raise UraError(
                f"{error}. To send any bytes, put a Packet Splitter (packet_splitter) in front"
            ) from None
        return payload

    def enqueue(self, message: Pmt) -> None:
        """Queue a PDU, or count why it cannot be. A refusal raises `UraError` too."""
        if len(self.waiting) >= self._limit:
            self.dropped += 1 + self.shed("messages", keep=0)
            self.warn_once(f"dropping PDUs: {self._limit} are already waiting to be sent")
            return
        try:
            self.waiting.append(self.prepare(payload_of(message)))
        except UraError:
            self.refused += 1
            raise

    def take(self, most: int = 1, **metadata: object) -> list[bytes]:
        """Take up to so many payloads off the queue, and publish them on `sent`."""
        payloads = [self.waiting.popleft() for _ in range(min(most, len(self.waiting)))]
        for payload in payloads:
            self.publish("sent", make_pdu(payload, **metadata))
        return payloads
