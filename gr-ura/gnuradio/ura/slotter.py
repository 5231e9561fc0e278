"""The slotter: messages to codeword indices."""

import itertools

import numpy as np
from gnuradio.ura.support.source_block import QUEUE_MESSAGES, SendingBlock, Stretches

from ura import unpack
from ura.encoder import slot_indices
from ura.scheme import AnyScheme, check_scheme


class slotter(SendingBlock):
    """Cuts each PDU on `messages` into one int32 codeword index a slot, tagged `packet_len`.

    Args:
        queue_messages: PDUs that may wait. Further ones are dropped and counted in `dropped`.
    """

    def __init__(self, scheme: AnyScheme, *, queue_messages: int = QUEUE_MESSAGES) -> None:
        self._scheme = check_scheme(scheme)
        super().__init__("ura_slotter", queue_messages, [np.int32])

    def stretches(self) -> Stretches:
        for number in itertools.count():
            while not self.waiting:
                yield None
            self.tag(packet_len=self._scheme.slots)
            yield slot_indices(self._scheme, unpack(self._scheme, self.take(frame=number)))
