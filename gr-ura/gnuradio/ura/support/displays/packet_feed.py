"""Carries free-running packets from the scheduler's thread to the window's, in bounded memory."""

import threading
from collections import deque
from dataclasses import dataclass

import pmt
from gnuradio.ura.support.pdus import Pmt, field, payload_of

from ura import limits

MOST_DRAWN = 2000


@dataclass(frozen=True)
class Burst:
    """A received packet. `number` counts them from 0; the rest is as in its PDU."""

    number: int
    time: float
    duration: float
    frequency_offset: float
    snr_db: float
    payload: bytes


class PacketFeed:
    """Keeps the latest packets, for a plot of ±`max_frequency` Hz over `seconds`."""

    def __init__(self, max_frequency: float, seconds: float) -> None:
        self.max_frequency = max_frequency
        self.seconds = limits.real_number("seconds", seconds, 1e-3, 1e6)
        self._lock = threading.Lock()
        self._bursts: deque[Burst] = deque(maxlen=MOST_DRAWN)
        self._count = self._taken = 0

    def add(self, pdu: Pmt) -> None:
        """Note a PDU of a free-running receiver."""
        payload = payload_of(pdu)
        time, duration, frequency_offset, snr_db = (
            limits.real_number(key, field(pmt.car(pdu), key))
            for key in ("time", "duration", "frequency_offset", "snr_db")
        )
        with self._lock:
            self._bursts.append(
                Burst(self._count, time, duration, frequency_offset, snr_db, payload)
            )
            self._count += 1

    def take(self) -> list[Burst] | None:
        """The latest packets, oldest first, or None if none has come since the last call."""
        with self._lock:
            if self._taken == self._count:
                return None
            self._taken = self._count
            return list(self._bursts)
