"""The base station's beacons."""

import itertools

from gnuradio.ura.support.block import antenna_ports
from gnuradio.ura.support.radio_output import RadioOutput
from gnuradio.ura.support.source_block import SourceBlock, Stretches

from ura.air import Waveform
from ura.air.beacon.format import check_waveform


class beacon_source(SourceBlock):
    """Sends a beacon every period of the waveform.

    Args:
        start_time: None gives a continuous stream with zeros between the beacons, which any radio
            can send. A time on the radio's clock, in seconds, gives timed bursts from then on.
        radio_rate: Samples a second at the output. None is the waveform's.
        shift: Where the signal's centre lies, in Hz above the radio's.
    """

    def __init__(
        self,
        waveform: Waveform,
        start_time: float | None = None,
        *,
        radio_rate: float | None = None,
        shift: float = 0.0,
    ) -> None:
        self._period, self._beacon = check_waveform(waveform).period_samples, waveform.beacon()
        super().__init__("ura_beacon_source", out_sig=antenna_ports(1))
        self._output = RadioOutput(self, waveform, 1, radio_rate, shift, start_time)

    def stretches(self) -> Stretches:
        for number in itertools.count():
            yield from self._output.period(self._beacon[None], number, self._period)
