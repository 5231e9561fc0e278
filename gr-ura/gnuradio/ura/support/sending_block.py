"""The base of the blocks that turn each PDU into one burst of stream items."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import PACKET_LEN, Pmt, make_pdu, payload_of
from numpy.typing import DTypeLike, NDArray

from ura import limits, unpack
from ura.arrays import BitArray
from ura.scheme import AnyScheme, check_scheme

QUEUE_MESSAGES = 16_384
MAX_QUEUE_MESSAGES = 1 << 24


class SendingBlock(Block):
    """PDUs on `messages` in; bursts out, back to back and tagged `packet_len`.

    Subclasses write `render`. As its burst starts, each PDU is published on `sent` with the
    burst's number as `frame`.

    Attributes:
        dropped: PDUs that found the queue full.
    """

    def __init__(self, name: str, scheme: AnyScheme, dtype: DTypeLike, queue_messages: int) -> None:
        self._limit = limits.whole_number("queue_messages", queue_messages, 1, MAX_QUEUE_MESSAGES)
        self._scheme = check_scheme(scheme)
        super().__init__(name, out_sig=[dtype])
        self._waiting: deque[bytes] = deque()
        self._unsent: NDArray[Any] = np.zeros(0, dtype)
        self._number = 0
        self.dropped = 0
        self.add_message_input("messages", self._enqueue, backlog=MAX_QUEUE_MESSAGES)
        self.add_message_output("sent")

    def render(self, bits: BitArray) -> NDArray[Any]:
        """The items of the burst for one (1, message_bits) message."""
        raise NotImplementedError

    def filler(self) -> NDArray[Any] | None:
        """The burst to send while no message waits, if any."""
        return None

    def begin_stream(self) -> None:
        self._unsent, self._number = self._unsent[:0], 0

    def resume_stream(self) -> None:
        self._unsent = self._unsent[:0]

    def general_work(self, input_items: object, output_items: Sequence[NDArray[Any]]) -> int:
        if not len(self._unsent) and not self._next_burst():
            return 0
        count = min(len(output_items[0]), len(self._unsent))
        output_items[0][:count] = self._unsent[:count]
        self._unsent = self._unsent[count:]
        return count

    def _enqueue(self, message: Pmt) -> None:
        if len(self._waiting) >= self._limit:
            self.dropped += 1 + self.shed("messages", keep=0)
            self.warn_once(f"dropping PDUs: {self._limit} are already waiting to be sent")
            return
        payload = payload_of(message)
        unpack(self._scheme, [payload])
        self._waiting.append(payload)

    def _next_burst(self) -> bool:
        if self._waiting:
            payload = self._waiting.popleft()
            self._unsent = self.render(unpack(self._scheme, [payload]))
            self.publish("sent", make_pdu(payload, frame=self._number))
        elif (filler := self.filler()) is not None and not self.finished():
            self._unsent = filler
        else:
            return False
        self.add_item_tag(0, self.nitems_written(0), PACKET_LEN, pmt.from_long(len(self._unsent)))
        self._number += 1
        return True
