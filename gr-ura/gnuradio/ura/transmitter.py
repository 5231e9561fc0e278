"""The transmitter: a slotter and an encoder in one."""

import itertools

import numpy as np
from gnuradio.ura.support.source_block import QUEUE_MESSAGES, SendingBlock, Stretches

from ura import encode, unpack
from ura.scheme import AnyScheme, check_scheme


class transmitter(SendingBlock):
    """Turns each PDU on `messages` into one frame of samples, tagged `packet_len`.

    As its frame starts, each PDU is published on `sent` with that `frame`'s number.

    Args:
        continuous: Send a frame of zeros whenever no message waits, so that several transmitters
            stay in step on one channel. The stream then needs a throttle.
        queue_messages: PDUs that may wait. Further ones are dropped and counted in `dropped`.
    """

    def __init__(
        self, scheme: AnyScheme, *, continuous: bool = False, queue_messages: int = QUEUE_MESSAGES
    ) -> None:
        self._scheme, self._continuous = check_scheme(scheme), continuous
        super().__init__("ura_transmitter", queue_messages, [np.complex64])

    def stretches(self) -> Stretches:
        scheme = self._scheme
        for number in itertools.count():
            while not self.waiting and (self.finished() or not self._continuous):
                yield None
            self.tag(packet_len=scheme.frame_length)
            if payloads := self.take(frame=number):
                yield encode(scheme, unpack(scheme, payloads))
            else:
                yield np.zeros((1, scheme.frame_length), np.complex64)
