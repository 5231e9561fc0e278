"""The slotter: messages to codeword indices."""

import numpy as np
from gnuradio.ura.support.outbox import QUEUE_MESSAGES
from gnuradio.ura.support.sending_block import SendingBlock

from ura.encoder import slot_indices
from ura.numerics.arrays import BitArray, IndexArray
from ura.scheme import AnyScheme


class slotter(SendingBlock):
    """Cuts each PDU on `messages` into one int32 codeword index a slot, tagged `packet_len`.

    Args:
        queue_messages: PDUs that may wait. Further ones are dropped and counted in `dropped`.
    """

    def __init__(self, scheme: AnyScheme, *, queue_messages: int = QUEUE_MESSAGES) -> None:
        super().__init__("ura_slotter", scheme, np.int32, queue_messages)

    def render(self, bits: BitArray) -> IndexArray:
        return slot_indices(self._scheme, bits)[0]
