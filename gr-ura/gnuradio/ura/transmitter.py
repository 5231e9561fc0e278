"""The transmitter: a slotter and an encoder in one."""

import numpy as np
from gnuradio.ura.support.outbox import QUEUE_MESSAGES
from gnuradio.ura.support.sending_block import SendingBlock

from ura import encode
from ura.numerics.arrays import BitArray, ComplexArray
from ura.scheme import AnyScheme


class transmitter(SendingBlock):
    """Turns each PDU on `messages` into one frame of samples, tagged `packet_len`.

    Args:
        continuous: Send a frame of zeros whenever no message waits, so that several transmitters
            stay in step on one channel. The stream then needs a throttle.
        queue_messages: PDUs that may wait. Further ones are dropped and counted in `dropped`.
    """

    def __init__(
        self, scheme: AnyScheme, *, continuous: bool = False, queue_messages: int = QUEUE_MESSAGES
    ) -> None:
        super().__init__("ura_transmitter", scheme, np.complex64, queue_messages)
        self._silence = np.zeros(scheme.frame_length, np.complex64) if continuous else None

    def render(self, bits: BitArray) -> ComplexArray:
        return encode(self._scheme, bits)[0]

    def filler(self) -> ComplexArray | None:
        return self._silence
