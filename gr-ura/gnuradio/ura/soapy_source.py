"""Any number of coherent channels from a SoapySDR radio, or one from rtl_tcp."""

from typing import Any

import numpy as np
import pmt
from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.radio_block import RadioBlock

from ura.radio import Reconnecting, Settings, open_source
from ura.radio.delivery import Delivery

BUFFER_ITEMS = 1 << 15
"""Room for a few reads, so that a pause downstream does not overflow the radio."""


class soapy_source(RadioBlock[Delivery]):
    """Receives from a radio, which it opens when the flowgraph starts.

    The first sample, and the first after each overflow or retune, carry `rx_rate` and `rx_freq`
    tags, and `rx_time` if the radio's timestamps are sound. Gaps are not filled. The arguments
    are those of `ura.radio.Settings`, with `radio_rate`, `shift` and the rest as `options`;
    `vector` gives one port of vectors in place of one for each channel. With `reconnect`, a radio
    that is absent or lost is waited for, and an outage is tagged as an overflow is.
    """

    def __init__(
        self,
        device: str,
        frequency: float,
        gain: float | None = None,
        sample_rate: float = 1e6,
        channels: int = 1,
        vector: bool = False,
        port: str = "",
        clock_source: str = "",
        timeout: float = 10.0,
        *,
        reconnect: bool = False,
        **options: Any,
    ) -> None:
        settings = Settings(
            device, frequency, gain, sample_rate, channels, port, clock_source, timeout, **options
        )
        self._ports = AntennaPorts(channels, vector)
        name = f"ura_{type(self).__name__}"
        kind = Reconnecting if reconnect else open_source
        super().__init__(name, kind, settings, None, self._ports.signature)
        self.set_min_output_buffer(BUFFER_ITEMS)
        self._rest = np.zeros((channels, 0), np.complex64)
        self._tagged: tuple[float, bool] | None = None  # Its frequency, and whether it had a time.

    @property
    def overflows(self) -> int:
        """Gaps in the stream since the radio was opened."""
        return 0 if self._radio is None else self._radio.overflows

    def start(self) -> bool:
        """Open the radio."""
        self._rest, self._tagged = self._rest[:, :0], None
        return super().start()

    def stop(self) -> bool:
        """Close the radio, and log the count of overflows."""
        self.log_counts(overflows=self.overflows)
        return super().stop()

    def move(self, radio: Delivery, input_items: Any, output_items: Any) -> int:
        """Put out what is left of the last read, or read again."""
        if not self._rest.size:
            chunk = radio.read()
            if chunk is None:
                return 0
            frequency, timed = self._tagged or (None, False)
            retuned = frequency != self._settings.frequency
            if chunk.lost != 0 or retuned or (chunk.time_ns and not timed):
                self._tag(chunk.time_ns, self._settings.frequency)
            self._rest = chunk.samples
        count = self._ports.write(output_items, self._rest)
        self._rest = self._rest[:, count:]
        return count

    def _tag(self, time_ns: int | None, frequency: float) -> None:
        tags = {
            "rx_rate": pmt.from_double(self._settings.sample_rate),
            "rx_freq": pmt.from_double(frequency),
        }
        if time_ns is not None and time_ns >= 0:
            seconds, rest = divmod(time_ns, 10**9)
            tags["rx_time"] = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(rest / 1e9))
        for port in range(len(self._ports.signature)):
            for key, value in tags.items():
                self.add_item_tag(port, self.nitems_written(port), pmt.intern(key), value)
        self._tagged = frequency, time_ns is not None
