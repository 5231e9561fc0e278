"""The base of the blocks that turn each PDU into one burst of stream items."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.outbox import Outbox, PduCounters
from gnuradio.ura.support.pdus import PACKET_LEN
from numpy.typing import DTypeLike, NDArray

from ura.numerics.arrays import BitArray
from ura.scheme import AnyScheme, check_scheme


class SendingBlock(Block, PduCounters):
    """PDUs on `messages` in; bursts out, back to back and tagged `packet_len`.

    Subclasses write `render`. As its burst starts, each PDU is published on `sent` with the
    burst's number as `frame`.
    """

    def __init__(self, name: str, scheme: AnyScheme, dtype: DTypeLike, queue_messages: int) -> None:
        self._scheme = check_scheme(scheme)
        super().__init__(name, out_sig=[dtype])
        self._outbox: Outbox = Outbox(self, scheme, queue_messages)
        self._unsent: NDArray[Any] = np.zeros(0, dtype)
        self._number = 0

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

    def _next_burst(self) -> bool:
        if self._outbox:
            self._unsent = self.render(self._outbox.peek(1))
            self._outbox.mark_sent(1, frame=self._number)
        elif (filler := self.filler()) is not None and not self.finished():
            self._unsent = filler
        else:
            return False
        self.add_item_tag(0, self.nitems_written(0), PACKET_LEN, pmt.from_long(len(self._unsent)))
        self._number += 1
        return True
