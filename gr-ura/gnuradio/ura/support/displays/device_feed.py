"""Carries the table of devices from the scheduler's thread to the window's."""

import math
import threading
import time
from dataclasses import dataclass

import pmt
from gnuradio.ura.support.pdus import Pmt, field, payload_of

from ura.trial import DeviceRow, DeviceTable


@dataclass(frozen=True)
class Devices:
    """Everything in the window."""

    summary: str
    remarks: list[str]
    rows: list[DeviceRow]


class DeviceFeed:
    """A `DeviceTable` behind a lock. A PDU that does not say when it came counts as come now."""

    def __init__(self) -> None:
        self._lock, self._table = threading.Lock(), DeviceTable()
        self._began = self._zero = time.monotonic()

    def add(self, pdu: Pmt) -> None:
        """Note a receiver's PDU."""
        payload, fields = payload_of(pdu), pmt.car(pdu)
        seconds = field(fields, "time", time.monotonic() - self._began)
        snr_db, offset = (float(field(fields, k, math.nan)) for k in ("snr_db", "frequency_offset"))
        utc, bearing = float(field(fields, "utc", time.time())), field(fields, "bearing", None)
        with self._lock:
            self._table.add(payload, seconds, snr_db, offset, utc, bearing)
            self._zero = time.monotonic() - seconds

    def take(self) -> Devices | None:
        """The table, or None before the first numbered packet. Its ages change by themselves."""
        with self._lock:
            table = self._table
            table.advance(time.monotonic() - self._zero)  # They may all have fallen silent.
            return Devices(table.summary(), table.remarks(), table.rows()) if table.counts else None

    def to_csv(self) -> str:
        with self._lock:
            return self._table.to_csv()
