"""One radio that sends the beacon and plays several devices."""

from gnuradio.ura.support.outbox import QUEUE_MESSAGES, Outbox, PduCounters
from gnuradio.ura.support.periodic_source import PeriodicSource
from numpy.typing import ArrayLike

from ura.air import Bench, Waveform
from ura.numerics.arrays import ComplexArray


class bench_transmitter(PeriodicSource, PduCounters):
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
        self._bench = Bench(waveform, gains)
        super().__init__(
            "ura_bench_transmitter", waveform, self._bench.outputs, start_time, radio_rate, shift
        )
        self._outbox: Outbox = Outbox(self, waveform.scheme, queue_messages)

    def render(self, number: int) -> ComplexArray | None:
        if self.finished() and not self._outbox:
            return None
        bits = self._outbox.peek(self._bench.devices)
        self._outbox.mark_sent(len(bits), frame=number)
        return self._bench.frame(bits)
