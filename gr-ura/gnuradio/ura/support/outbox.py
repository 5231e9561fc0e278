"""The PDUs that wait to be sent."""

from collections import deque
from collections.abc import Callable

from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Pmt, make_pdu, payload_of

from ura import UraError, limits, unpack
from ura.numerics.arrays import BitArray
from ura.scheme import AnyScheme

QUEUE_MESSAGES = 16_384


class PduQueue:
    """Gives a block a `messages` input with a bounded queue behind it, and a `sent` output.

    Args:
        check: Gives the payload to send, or raises `UraError` for one that cannot be.

    Attributes:
        dropped: PDUs that found the queue full.
        refused: Messages that were no PDU of bytes, or failed the check.
    """

    def __init__(self, block: Block, check: Callable[[bytes], bytes], queue_messages: int) -> None:
        self._limit = limits.whole_number(
            "queue_messages", queue_messages, 1, limits.MAX_QUEUE_MESSAGES
        )
        self._block = block
        self._check = check
        self._waiting: deque[bytes] = deque()
        self.dropped = self.refused = 0
        block.add_message_input("messages", self.enqueue, backlog=limits.MAX_QUEUE_MESSAGES)
        block.add_message_output("sent")

    def __len__(self) -> int:
        return len(self._waiting)

    def oldest(self, most: int) -> list[bytes]:
        """Up to `most` payloads from the head of the queue, which keeps them."""
        return [self._waiting[row] for row in range(min(most, len(self)))]

    def mark_sent(self, count: int, **metadata: object) -> None:
        """Take the `count` oldest messages off the queue, and publish them on `sent`."""
        for _ in range(count):
            self._block.publish("sent", make_pdu(self._waiting.popleft(), **metadata))

    def enqueue(self, message: Pmt) -> None:
        """Queue a PDU, or count why it cannot be. A refusal raises `UraError` too."""
        if len(self._waiting) >= self._limit:
            self.dropped += 1 + self._block.shed("messages", keep=0)
            self._block.warn_once(f"dropping PDUs: {self._limit} are already waiting to be sent")
            return
        try:
            payload = self._check(payload_of(message))
        except UraError:
            self.refused += 1
            raise
        self._waiting.append(payload)


class Outbox(PduQueue):
    """The queue of a block that sends the messages of a scheme."""

    def __init__(self, block: Block, scheme: AnyScheme, queue_messages: int) -> None:
        super().__init__(block, self._check_message, queue_messages)
        self._scheme = scheme

    def peek(self, most: int) -> BitArray:
        """The (up to `most`, message_bits) oldest messages."""
        return unpack(self._scheme, self.oldest(most))

    def _check_message(self, payload: bytes) -> bytes:
        try:
            unpack(self._scheme, [payload])
        except UraError as error:
            raise UraError(
                f"{error}. To send any bytes, put a Packet Splitter (packet_splitter) in front"
            ) from None
        return payload


class PduCounters:
    """For a block that keeps its queue in `_outbox`."""

    _outbox: PduQueue

    @property
    def dropped(self) -> int:
        """PDUs that found the queue full."""
        return self._outbox.dropped

    @property
    def refused(self) -> int:
        """Messages that were no PDU, or whose bytes cannot be sent."""
        return self._outbox.refused
