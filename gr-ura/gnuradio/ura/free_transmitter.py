"""A free-running device: each PDU becomes one burst."""

import numpy as np
from gnuradio.ura.support.pdus import content_of, make_pdu
from gnuradio.ura.support.radio_output import RadioOutput
from gnuradio.ura.support.source_block import QUEUE_MESSAGES, SendingBlock, Stretches

from ura import FreeRunning, limits
from ura.air.waveforms import check_free_running
from ura.trial.payload import Numbering, check_reading


class free_transmitter(SendingBlock):
    """Sends each PDU on `messages` as a burst, and repeats it on `sent`.

    A PDU holds 0 to 255 bytes, or up to 24 with GMSK.
    A symbol on `text`, as from a Message Strobe or a Message Edit Box, is sent as its UTF-8.

    A burst is tagged `tx_sob`, `packet_len` and `tx_eob`. It begins with its random wait, and ends
    with as many zeros as the wait might have been longer. So payloads of one size give bursts of
    one length, and several transmitters can feed an adder.

    Args:
        continuous: Send zeros while no PDU waits, and no tags.
        radio_rate: Samples a second at the output. None is the waveform's.
        shift: Where the signal's centre lies, in Hz above the radio's.
        seed: Repeats the random waits. Real devices must not share one.
        queue_messages: PDUs that may wait. More are dropped.
        number: This device's. Each payload then follows a header, by which receivers count it.
    """

    def __init__(
        self,
        waveform: FreeRunning,
        *,
        continuous: bool = False,
        radio_rate: float | None = None,
        shift: float = 0.0,
        seed: int | None = None,
        queue_messages: int = QUEUE_MESSAGES,
        number: int | None = None,
    ) -> None:
        self._waveform, self._continuous = check_free_running(waveform), continuous
        self._seed = limits.check_seed(seed)
        self._numbering = None if number is None else Numbering(number)
        super().__init__("ura_free_transmitter", queue_messages, [np.complex64])
        self.add_message_input("text", lambda text: self.enqueue(make_pdu(content_of(text))))
        self._output = RadioOutput(self, waveform, 1, radio_rate, shift)

    def prepare(self, payload: bytes) -> bytes:
        if self._numbering is None:
            return self._waveform.checked_payload(payload)
        return self._numbering(check_reading(payload, self._waveform.max_payload_bytes))

    def stretches(self) -> Stretches:
        rng, self._output.position = np.random.default_rng(self._seed), 0
        send = self._output.stretch if self._continuous else self._output.burst
        while True:
            if self.waiting:
                burst = self._waveform.burst(payload := self.take()[0], rng)
                spare = self._waveform.burst_samples(len(payload)) - len(burst)
                yield from send(np.pad(burst, (0, spare))[None])
            elif self._continuous and not self.finished():
                yield from self._output.stretch()
            else:
                yield None
