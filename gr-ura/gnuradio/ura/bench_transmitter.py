"""One radio that sends the beacon and plays several devices."""

import itertools

from gnuradio.ura.support.block import antenna_ports
from gnuradio.ura.support.radio_output import RadioOutput
from gnuradio.ura.support.source_block import QUEUE_MESSAGES, SendingBlock, Stretches
from numpy.typing import ArrayLike

from ura import unpack
from ura.air import Bench, Waveform


class bench_transmitter(SendingBlock):
    """Sends a frame every period: the beacon, and a PDU from `messages` for each virtual device.

    Devices for which no PDU is waiting keep silent. Each PDU that goes out is published on `sent`
    with its `frame`.

    Args:
        gains: (devices,) complex gains, or (devices, outputs) precoders; see `ura.air.Bench`.
        start_time, radio_rate, shift: As for `beacon_source`.
        queue_messages: PDUs that may wait. More are dropped.
    """

    def __init__(
        self,
        waveform: Waveform,
        gains: ArrayLike,
        start_time: float | None = None,
        *,
        queue_messages: int = QUEUE_MESSAGES,
        radio_rate: float | None = None,
        shift: float = 0.0,
    ) -> None:
        self._bench = bench = Bench(waveform, gains)
        self._scheme, self._period = waveform.scheme, waveform.period_samples
        super().__init__("ura_bench_transmitter", queue_messages, antenna_ports(bench.outputs))
        self._output = RadioOutput(self, waveform, bench.outputs, radio_rate, shift, start_time)

    def stretches(self) -> Stretches:
        for number in itertools.count():
            while self.finished() and not self.waiting:
                yield None
            bits = unpack(self._scheme, self.take(self._bench.devices, frame=number))
            yield from self._output.period(self._bench.frame(bits), number, self._period)
