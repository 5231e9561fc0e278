"""The live display of free-running packets."""

import math
from collections import deque
from typing import NamedTuple

import pmt
from gnuradio.ura.support.displays.display_block import DisplayBlock
from gnuradio.ura.support.pdus import Pmt, field, payload_of

from ura import FreeRunning, limits
from ura.air.waveforms import check_free_running

MOST_DRAWN = 2000
MOST_AWAITED = 16_384
"""Packets that may be sent and not yet decoded. Any more count as lost."""


class Burst(NamedTuple):
    """A packet. `number` counts them from 0; the rest is as in its PDU, or NaN."""

    number: int
    time: float
    duration: float
    frequency_offset: float
    snr_db: float
    payload: bytes


class packet_display(DisplayBlock):
    """Draws each PDU of a `free_receiver` as the time and band that it took, beside its text.

    With the senders' PDUs on `sent`, it also counts and outlines the packets that were lost.

    Args:
        title: Text above the plot.
        seconds: How much of the stream the plot spans.

    Attributes:
        received: The latest packets, oldest first.
    """

    window = "packet_widget"

    def __init__(self, waveform: FreeRunning, *, title: str = "", seconds: float = 2.0) -> None:
        super().__init__("ura_packet_display", title)
        self.waveform = check_free_running(waveform)
        self.seconds = limits.real_number("seconds", seconds, 1e-3, 1e6)
        self.received, self._sent = deque[Burst]([], MOST_DRAWN), deque[Burst]([], MOST_AWAITED)
        self.add_display_input("messages", self._note)
        self.add_display_input("sent", self._note_sent)

    def _note(self, pdu: Pmt) -> None:
        payload, fields, keys = payload_of(pdu), pmt.car(pdu), Burst._fields[1:-1]
        time, duration, offset, snr_db = (limits.real_number(k, field(fields, k)) for k in keys)
        self.received.append(Burst(count(self.received), time, duration, offset, snr_db, payload))

    def _note_sent(self, pdu: Pmt) -> None:
        """Note a PDU of a sender. It can be drawn if it gives its time."""
        payload, fields = payload_of(pdu), pmt.car(pdu)
        time = float(field(fields, "time", math.nan))
        offset = float(field(fields, "frequency_offset", 0))
        duration = self.waveform.air_samples(len(payload)) / self.waveform.sample_rate
        self._sent.append(Burst(count(self._sent), time, duration, offset, math.nan, payload))

    def fates(self) -> tuple[int, list[Burst]]:
        """How many packets were sent whose fate is known, and the latest that did not arrive."""
        heard = {burst.payload for burst in self.received}
        awaited = _awaited(self._sent, heard)
        since = self.received[0].time if len(self.received) == MOST_DRAWN else -math.inf
        unheard = (each for each in self._sent if each.time >= since and each.payload not in heard)
        missing = [burst for burst in unheard if burst.number not in awaited]
        return count(self._sent) - len(awaited), missing[-MOST_DRAWN:]


def count(bursts: deque[Burst]) -> int:
    """How many there have been, with those that are forgotten."""
    return bursts[-1].number + 1 if bursts else 0


def _awaited(sent: deque[Burst], heard: set[bytes]) -> set[int]:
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
