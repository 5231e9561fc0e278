"""The base station's beacons."""

from gnuradio.ura.support.periodic_source import PeriodicSource

from ura.air import Waveform
from ura.air.beacon.format import check_waveform
from ura.numerics.arrays import ComplexArray


class beacon_source(PeriodicSource):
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
        self._beacon = check_waveform(waveform).beacon()[None]
        super().__init__("ura_beacon_source", waveform, 1, start_time, radio_rate, shift)

    def render(self, number: int) -> ComplexArray:
        return self._beacon
