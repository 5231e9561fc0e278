"""The live table of a trial's devices."""

import math
import time

import pmt
from gnuradio.ura.support.displays.display_block import DisplayBlock
from gnuradio.ura.support.pdus import Pmt, field, payload_of

from ura.trial import DeviceTable


class device_display(DisplayBlock):
    """Counts the test payloads among any receiver's `messages`, in a row for each device.

    Args:
        title: Text above the table.

    Attributes:
        zero: What the monotonic clock read when the time of the `table` was 0.
    """

    window, ages = "device_widget", True

    def __init__(self, *, title: str = "") -> None:
        super().__init__("ura_device_display", title)
        self.table = DeviceTable()
        self._began = self.zero = time.monotonic()
        self.add_display_input("messages", self._note)

    def _note(self, pdu: Pmt) -> None:
        """A PDU that does not say when it came counts as come now."""
        payload, fields = payload_of(pdu), pmt.car(pdu)
        seconds = field(fields, "time", time.monotonic() - self._began)
        snr_db, offset = (float(field(fields, k, math.nan)) for k in ("snr_db", "frequency_offset"))
        utc, bearing = float(field(fields, "utc", time.time())), field(fields, "bearing", None)
        self.table.add(payload, seconds, snr_db, offset, utc, bearing)
        self.zero = time.monotonic() - seconds
