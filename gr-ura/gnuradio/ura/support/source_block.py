"""The bases of the blocks that make a stream in stretches, and of those that send PDUs in one."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import gnuradio.gr as gr
import numpy as np
from gnuradio.ura.support.block import Block, write_antennas
from gnuradio.ura.support.pdus import Pmt, make_pdu, payload_of
from numpy.typing import NDArray

from ura import UraError, limits, unpack
from ura.scheme import AnyScheme

Stretches = Iterator[NDArray[Any] | None]
"""Each is (antennas, count), or None while there is nothing to put out."""
QUEUE_MESSAGES = 16_384


class SourceBlock(Block):
    """Subclasses write `stretches`. If that raises, the block logs why and ends its stream."""

    _unsent = np.zeros((0, 0))

    def stretches(self) -> Stretches:
        """One run's stream. It goes on once a stretch is all out, so `tag` marks the next one."""
        raise NotImplementedError

    def begin_stream(self) -> None:
        self._stretches, self._unsent = self.stretches(), self._unsent[:, :0]

    def resume_stream(self) -> None:
        self._unsent = self._unsent[:, :0]

    def general_work(self, input_items: Any, output_items: Sequence[NDArray[Any]]) -> int:
        try:
            while not self._unsent.size:
                if (stretch := next(self._stretches)) is None:
                    return 0
                self._unsent = stretch
        except Exception as error:  # It would leave the blocks downstream waiting for ever.
            if not isinstance(error, StopIteration):
                self.fail(error)
            return int(gr.WORK_DONE)
        count = write_antennas(output_items, self._unsent)
        self._unsent = self._unsent[:, count:]
        return count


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
        self.dropped = 0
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
        """Queue a PDU, or count it as dropped. One that cannot be sent raises `UraError`."""
        if len(self.waiting) >= self._limit:
            self.dropped += 1 + self.shed("messages", keep=0)
            self.warn_once(f"dropping PDUs: {self._limit} are already waiting to be sent")
        else:
            self.waiting.append(self.prepare(payload_of(message)))

    def take(self, most: int = 1, **metadata: object) -> list[bytes]:
        """Take up to so many payloads off the queue, and publish them on `sent`."""
        payloads = [self.waiting.popleft() for _ in range(min(most, len(self.waiting)))]
        for payload in payloads:
            self.publish("sent", make_pdu(payload, **metadata))
        return payloads
