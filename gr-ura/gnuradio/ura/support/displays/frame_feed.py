"""Carries frame reports from the scheduler's thread to the window's, in bounded memory."""

import math
import threading
from collections import deque
from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio.ura.support.pdus import Pmt, field, payload_of
from gnuradio.ura.support.reports import payloads_in

from ura import limits, unpack
from ura.numerics.arrays import FloatArray, IndexArray
from ura.plots.projection import owners, to_plane
from ura.scheme import AnyScheme

LATEST_MESSAGES = 40
RECENT_FRAMES = 8
"""When the senders fall silent, the plots rest on the fullest of their last so many frames."""


@dataclass(frozen=True)
class Message:
    """A received message or packet. What is not known is NaN.

    `user` is a message's place in its frame, strongest first. A packet has none.
    """

    frame: float
    user: int | None
    snr_db: float
    distance: float
    payload: bytes


@dataclass(frozen=True, eq=False)
class Picture:
    """The plots and the table.

    Attributes:
        frame: The newest frame, or in a silence a recent full one. The next five describe it.
        slots, indices, points, users: Of each detection: its slot, codeword, channel as a point in
            a plane, and user (or `projection.NOBODY`).
        snr_db: Of each user.
        messages: The latest ones, newest frame first.
        packets: How many have arrived, or None if `messages` holds no packets.
        history: (frames, 4) frame number, errors in it, errors so far, and seconds to decode it.
            What is not known is NaN.
    """

    frame: int
    slots: IndexArray
    indices: IndexArray
    points: FloatArray
    users: IndexArray
    snr_db: FloatArray
    messages: list[Message]
    packets: int | None
    history: FloatArray


class FrameFeed:
    """`add` does little, and `take` does the rest for just the frames that are drawn."""

    def __init__(self, scheme: AnyScheme, history: int) -> None:
        self.scheme = scheme
        self._lock = threading.Lock()
        self._history: deque[tuple[float, ...]] = deque(
            maxlen=limits.whole_number("history", history, 2, limits.MAX_DISPLAY_HISTORY)
        )
        self._messages: deque[Message] = deque(maxlen=LATEST_MESSAGES)
        self._packets: int | None = None
        self._summary, self._changed = "", False
        self._newest: Pmt = None
        self._busy: deque[tuple[int, Pmt]] = deque(maxlen=RECENT_FRAMES)
        self._silent = True

    def add(self, report: Pmt) -> None:
        """Note a frame report."""
        number, sent = int(field(report, "frame")), field(report, "sent", 0)
        decoded = field(report, "status") == "decoded"
        wrong = field(report, "missed", 0) + field(report, "false", 0)
        seconds = field(report, "decode_seconds") if decoded else math.nan
        row = number, wrong / sent if sent else math.nan, field(report, "errors", math.nan), seconds
        payloads = payloads_in(report)[:LATEST_MESSAGES]
        unpack(self.scheme, payloads)  # Refuses the reports of another scheme's receiver.
        distances = field(report, "distances", [math.nan] * len(payloads))
        strongest = enumerate(zip(field(report, "snr_db", ()), distances, payloads))
        messages = [Message(number, user, *values) for user, values in strongest]
        self._summary = _summary(report)
        with self._lock:
            self._history.append(row)
            if self._packets is None:
                self._messages.extendleft(reversed(messages))
            self._newest, self._changed = report, True
            busy = bool(payloads or field(report, "overloaded", False))
            if busy and self._silent:
                self._busy.clear()
            if busy:
                self._busy.appendleft((len(payloads), report))
            if decoded:
                self._silent = not busy

    def add_packet(self, pdu: Pmt) -> None:
        """Note a whole packet. From the first on, the messages are known to be mere fragments."""
        payload = payload_of(pdu)
        keys = "frame", "snr_db", "distance"
        frame, snr_db, distance = (float(field(pmt.car(pdu), key, math.nan)) for key in keys)
        with self._lock:
            if self._packets is None:
                self._messages.clear()
            self._packets = (self._packets or 0) + 1
            self._messages.appendleft(Message(frame, None, snr_db, distance, payload))
            self._changed = True

    @property
    def summary(self) -> str:
        """One line on the newest frame and the run so far. It is empty before the first frame."""
        counted = self._summary and self._packets is not None
        return self._summary + (f"   Packets: {self._packets}." if counted else "")

    def take(self) -> Picture | None:
        """The picture, or None if it has not changed since the last call."""
        with self._lock:
            if not self._changed or self._newest is None:
                return None
            newest, packets, self._changed = self._newest, self._packets, False
            shown = list(self._busy)[: None if self._silent else 1]
            report = max(shown, key=lambda busy: busy[0], default=(0, newest))[1]
            messages, history = list(self._messages), np.array(self._history, float)
        indices = field(report, "detected_indices", np.zeros(0, int))
        counts = field(report, "detected") if len(indices) else []
        slots = np.repeat(np.arange(len(counts)), counts)
        channels = field(report, "detected_channels", np.zeros(0, complex))
        return Picture(
            field(report, "frame"),
            slots,
            indices,
            to_plane(channels.reshape(len(indices), field(report, "antennas", 1))),
            owners(self.scheme, unpack(self.scheme, payloads_in(report)), slots, indices),
            field(report, "snr_db", np.zeros(0)),
            messages,
            packets,
            history,
        )


def _summary(report: Pmt) -> str:
    line = f"Frame {field(report, 'frame')}: "
    if (status := field(report, "status")) != "decoded":
        line += f"{status}, {field(report, 'reason', '')}"
    else:
        line += f"{field(report, 'messages')} received"
    if (sent := field(report, "sent", None)) is not None:
        line += f" of {sent} sent, {field(report, 'missed')} missed, {field(report, 'false')} false"
    if withheld := field(report, "withheld", 0):
        line += f", {withheld} withheld as doubtful"
    if field(report, "shared_chunks", False):
        line += ", USERS SHARE CHUNKS: set Scramble in the scheme"
    elif field(report, "overloaded", False):
        line += ", OVERLOADED"
    counts = (f"{field(report, name, 0)} {name}" for name in ("decoded", "dropped", "refused"))
    line += f".   Frames so far: {', '.join(counts)}."
    pe = field(report, "pe", None)
    return line if pe is None else f"{line}   Pe {pe:.4f}"
