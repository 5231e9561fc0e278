"""Any number of coherent channels from a SoapySDR radio, or one from rtl_tcp."""

from typing import Any

from gnuradio.ura.support.block import antenna_ports
from gnuradio.ura.support.pdus import Time
from gnuradio.ura.support.radio_block import RadioBlock
from gnuradio.ura.support.source_block import SourceBlock, Stretches

from ura.radio import Reconnecting, Settings, open_source
from ura.radio.base import Delivery

BUFFER_ITEMS = 1 << 15
"""Room for a few reads, so that a pause downstream does not overflow the radio."""


class soapy_source(RadioBlock[Delivery], SourceBlock):
    """Receives from a radio, which it opens when the flowgraph starts.

    The first sample, and the first after each overflow or retune, carry `rx_rate` and `rx_freq`
    tags, and `rx_time` if the radio's timestamps are sound. Gaps are not filled. The arguments
    are those of `ura.radio.Settings`, with `radio_rate`, `shift` and the rest as `options`;
    `vector` gives one port of vectors in place of one for each channel. With `reconnect`, a radio
    that is absent or lost is waited for, and an outage is tagged as an overflow is.
    """

    faults = ("overflows",)

    def __init__(
        self,
        device: str,
        frequency: float,
        gain: float | None = None,
        sample_rate: float = 1e6,
        channels: int = 1,
        vector: bool = False,
        *,
        reconnect: bool = False,
        **options: Any,
    ) -> None:
        settings = Settings(device, frequency, gain, sample_rate, channels, **options)
        name = f"ura_{type(self).__name__}"
        kind = Reconnecting if reconnect else open_source
        super().__init__(name, kind, settings, None, antenna_ports(channels, vector))
        self.set_min_output_buffer(BUFFER_ITEMS)

    def stretches(self) -> Stretches:
        tuned, timed = None, False
        while self.radio is not None:
            if chunk := self.radio.read():
                time_ns, frequency = chunk.time_ns, float(self._settings.frequency)
                if chunk.lost != 0 or frequency != tuned or (time_ns and not timed):
                    tuned, timed = frequency, time_ns is not None
                    self.tag(rx_rate=float(self._settings.sample_rate), rx_freq=frequency)
                    if time_ns is not None and time_ns >= 0:
                        self.tag(rx_time=Time(time_ns, 10**9))
            yield chunk.samples if chunk and chunk.samples.size else None
