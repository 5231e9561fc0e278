"""A receiver's newest status, in the words of its window."""

import time
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from gnuradio.ura.support.pdus import Pmt, field

from ura.numerics.arrays import FloatArray

STALE_SECONDS = 3.0
"""A receiver whose radio has stopped publishes nothing, so the window must notice by itself."""
QUIET_SECONDS = 3.0
"""From this long after the last packet, the banner says how long ago that was."""

Mood = Literal["waiting", "good", "doubtful", "bad"]

_FIGURES = {
    "beacon_snr_db": "Beacon SNR {:.1f} dB",
    "snr_db": "SNR {:.1f} dB",
    "carrier_offset": "Carrier offset {:+,.0f} Hz",
    "messages": "Messages {:,}",
    "packets": "Packets {:,}",
    "dropped": "Frames dropped {:,}",
    "shed": "Air skipped {:.1f} s",
    "overloaded": "Overloads {:,}",
    "overflows": "Overflows {:,}",
    "band_taken": "Band taken {:.0%}",
}


@dataclass(frozen=True, eq=False)
class Status:
    """Everything in the window. The levels are (antennas,) dB over full scale.

    A `note` says what the samples hold while it is quiet. It is no fault.
    """

    mood: Mood
    headline: str
    warning: str
    figures: str
    mean_db: FloatArray
    peak_db: FloatArray
    note: str = ""


class StatusFeed:
    """Carries the newest status from the scheduler's thread to the window's."""

    def __init__(self) -> None:
        self._newest = Status("waiting", "Waiting for samples", "", "", np.zeros(0), np.zeros(0))
        self._taken: Status | None = None
        self._arrived = time.monotonic()
        self._stale = False

    def add(self, message: Pmt) -> None:
        """Note a message from a receiver's `status` port."""
        state, warning = str(field(message, "state")), str(field(message, "warning"))
        mood: Mood = "bad" if warning else "waiting"
        if field(message, "receiving"):
            mood = "doubtful" if warning else "good"
        known = {key: field(message, key, None) for key in _FIGURES}
        figures = [_FIGURES[key].format(value) for key, value in known.items() if value is not None]
        if (quiet := field(message, "quiet", 0)) >= QUIET_SECONDS and mood in ("good", "doubtful"):
            state += f"; the last came {ago(quiet)}"
        levels = np.array([field(message, "mean_db"), field(message, "peak_db")], float)
        mean_db, peak_db = levels.reshape(2, -1)
        self._arrived = time.monotonic()
        self._newest = Status(
            mood,
            _sentence(state),
            _sentence(warning),
            "     ".join(figures),
            mean_db,
            peak_db,
            _sentence(str(field(message, "note", ""))),
        )

    def take(self) -> Status | None:
        """The status, or None if it has not changed since the last call."""
        newest = self._newest
        patience = STALE_SECONDS * (1 if len(newest.mean_db) else 5)  # A radio is slow to start.
        stale = time.monotonic() - self._arrived > patience
        if newest is self._taken and stale == self._stale:
            return None
        self._taken, self._stale = newest, stale
        if not stale:
            return newest
        warning = "The source has not started, has ended or has failed. The console says why."
        return replace(newest, mood="bad", headline="No samples arrive", warning=warning)


def ago(seconds: float) -> str:
    """A time that has passed, roughly."""
    units = (("days", 86400), ("h", 3600), ("min", 60))
    unit, size = next((each for each in units if seconds >= 2 * each[1]), ("s", 1))
    return f"{max(seconds, 0) // size:.0f} {unit} ago"


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
