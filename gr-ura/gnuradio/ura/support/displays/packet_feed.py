"""Carries free-running packets from the scheduler's thread to the window's, in bounded memory."""

import math
import threading
from collections import deque
from dataclasses import dataclass

import pmt
from gnuradio.ura.support.pdus import Pmt, field, payload_of

from ura import FreeRunning, limits

MOST_DRAWN = 2000
MOST_AWAITED = 16_384
"""Packets that may be sent and not yet decoded. Any more count as lost."""


@dataclass(frozen=True)
class Burst:
    """A packet. `number` counts them from 0; the rest is as in its PDU, or NaN."""

    number: int
    time: float
    duration: float
    frequency_offset: float
    snr_db: float
    payload: bytes


@dataclass(frozen=True)
class Air:
    """Everything in the window.

    Attributes:
        received, missing: The latest packets that arrived and that did not, oldest first.
        sent: Packets so far whose fate is known, or None if no sender is wired.
        lost: Those of them that did not arrive.
    """

    received: list[Burst]
    missing: list[Burst]
    sent: int | None
    lost: int


class PacketFeed:
    """Keeps the latest packets, for a plot over `seconds`."""

    def __init__(self, waveform: FreeRunning, seconds: float) -> None:
        self.waveform = waveform
        self.seconds = limits.real_number("seconds", seconds, 1e-3, 1e6)
        self._lock = threading.Lock()
        self._received: deque[Burst] = deque(maxlen=MOST_DRAWN)
        self._sent: deque[Burst] = deque(maxlen=MOST_AWAITED)
        self._changed = False

    def add(self, pdu: Pmt) -> None:
        """Note a PDU of a free-running receiver."""
        payload = payload_of(pdu)
        time, duration, frequency_offset, snr_db = (
            limits.real_number(key, field(pmt.car(pdu), key))
            for key in ("time", "duration", "frequency_offset", "snr_db")
        )
        self._append(self._received, time, duration, frequency_offset, snr_db, payload)

    def add_sent(self, pdu: Pmt) -> None:
        """Note a PDU of a sender. It can be drawn if it gives its time."""
        payload, fields = payload_of(pdu), pmt.car(pdu)
        time, offset = field(fields, "time", math.nan), field(fields, "frequency_offset", 0)
        duration = self.waveform.air_samples(len(payload)) / self.waveform.sample_rate
        self._append(self._sent, float(time), duration, float(offset), math.nan, payload)

    def take(self) -> Air | None:
        """The picture, or None if no packet has come since the last call."""
        with self._lock:
            if not self._changed:
                return None
            self._changed = False
            received, sent = list(self._received), list(self._sent)
        if not sent:
            return Air(received, [], None, 0)
        heard = {burst.payload for burst in received}
        awaited = _awaited(sent, heard)
        count = sent[-1].number + 1 - len(awaited)
        since = received[0].time if len(received) == MOST_DRAWN else -math.inf
        missing = [
            burst
            for burst in sent
            if burst.time >= since and burst.payload not in heard and burst.number not in awaited
        ]
        arrived = received[-1].number + 1 if received else 0
        return Air(received, missing[-MOST_DRAWN:], count, max(count - arrived, 0))

    def _append(
        self,
        bursts: deque[Burst],
        time: float,
        duration: float,
        frequency_offset: float,
        snr_db: float,
        payload: bytes,
    ) -> None:
        with self._lock:
            number = bursts[-1].number + 1 if bursts else 0
            bursts.append(Burst(number, time, duration, frequency_offset, snr_db, payload))
            self._changed = True


def _awaited(sent: list[Burst], heard: set[bytes]) -> set[int]:
    """The numbers of those that may yet arrive, because no clearly later packet has."""
    numbers, newest = set(), None
    for burst in reversed(sent):
        if newest is not None and not burst.time > newest.time - newest.duration:
            break
        if burst.payload not in heard:
            numbers.add(burst.number)
        elif newest is None:
            newest = burst
    return numbers
