"""The table of devices behind its window."""

import math
import time

import pmt
from gnuradio.ura.support.displays.display_block import Feed
from gnuradio.ura.support.pdus import Pmt, field, payload_of

from ura.trial import DeviceTable


class DeviceFeed(Feed):
    """A PDU that does not say when it came counts as come now.

    Attributes:
        zero: What the monotonic clock read when the table's time was 0.
    """

    window, ages = "device_widget", True

    def __init__(self) -> None:
        super().__init__()
        self.table = DeviceTable()
        self._began = self.zero = time.monotonic()

    def add(self, pdu: Pmt) -> None:
        """Note a receiver's PDU."""
        payload, fields = payload_of(pdu), pmt.car(pdu)
        seconds = field(fields, "time", time.monotonic() - self._began)
        snr_db, offset = (float(field(fields, k, math.nan)) for k in ("snr_db", "frequency_offset"))
        utc, bearing = float(field(fields, "utc", time.time())), field(fields, "bearing", None)
        self.table.add(payload, seconds, snr_db, offset, utc, bearing)
        self.zero = time.monotonic() - seconds
