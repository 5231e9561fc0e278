"""The live display of a receiver's frames."""

import math
from collections import deque
from typing import NamedTuple

import pmt
from gnuradio.ura.support.displays.display_block import LATEST_MESSAGES, DisplayBlock
from gnuradio.ura.support.pdus import Pmt, field, payload_of, payloads_in

from ura import limits, unpack
from ura.scheme import AnyScheme, check_scheme

BACKLOG = 256
"""Reports that may wait. Past it the oldest are left out of the picture."""
RECENT_FRAMES = 8
"""When the senders fall silent, the plots rest on the fullest of their last so many frames."""


class Message(NamedTuple):
    """A received message or packet. What is not known is NaN.

    `user` is a message's place in its frame, strongest first. A packet has none.
    """

    frame: float
    user: int | None
    snr_db: float
    distance: float
    payload: bytes


class display(DisplayBlock):
    """Shows what the receiver publishes on `details`, directly or through a scoreboard.

    Once a joiner's PDUs arrive on `packets`, the table lists those in place of their fragments.

    Args:
        title: Text above the plots.
        history: Frames in the plots of error rate and decode time.

    Attributes:
        shown: The report to plot: the newest, or in a silence a recent full one.
        summary: One line on the newest frame and the run so far.
        messages: The latest ones, newest frame first.
        packets: How many have arrived. From the first on, `messages` holds them.
        past: Of each frame: its number, errors in it, errors so far, and seconds to decode it.
            What is not known is NaN.
    """

    window = "frame_widget"

    def __init__(self, scheme: AnyScheme, *, title: str = "", history: int = 200) -> None:
        super().__init__("ura_display", title)
        kept = limits.whole_number("history", history, 2, limits.MAX_DISPLAY_HISTORY)
        self.scheme, self.past = check_scheme(scheme), deque[tuple[float, ...]](maxlen=kept)
        self.messages, self.packets, self.summary = deque[Message](maxlen=LATEST_MESSAGES), 0, ""
        self.shown: Pmt = None
        self._busy, self._silent = deque[tuple[int, Pmt]](maxlen=RECENT_FRAMES), True
        self.add_display_input("details", self._note, backlog=BACKLOG)
        self.add_display_input("packets", self._note_packet)

    def _note(self, report: Pmt) -> None:
        """This does little, and leaves the rest to the window, for just the frames it draws."""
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
        self.summary = _summary(report)
        self.past.append(row)
        if not self.packets:
            self.messages.extendleft(reversed(messages))
        if busy := bool(payloads or field(report, "overloaded", False)):
            if self._silent:
                self._busy.clear()
            self._busy.appendleft((len(payloads), report))
        if decoded:
            self._silent = not busy
        recent = list(self._busy)[: None if self._silent else 1]
        self.shown = max(recent, key=lambda each: each[0], default=(0, report))[1]

    def _note_packet(self, pdu: Pmt) -> None:
        """Note a whole packet. From the first on, the messages are known to be mere fragments."""
        payload, keys = payload_of(pdu), ("frame", "snr_db", "distance")
        frame, snr_db, distance = (float(field(pmt.car(pdu), key, math.nan)) for key in keys)
        if not self.packets:
            self.messages.clear()
        self.packets += 1
        self.messages.appendleft(Message(frame, None, snr_db, distance, payload))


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
