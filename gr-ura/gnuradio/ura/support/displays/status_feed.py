"""A receiver's newest status, in the words of its window."""

import time
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from gnuradio.ura.support.pdus import Pmt, field

from ura.numerics.arrays import FloatArray

STALE_SECONDS = 3.0
"""A receiver whose radio has stopped publishes nothing, so the window must notice by itself."""

Mood = Literal["waiting", "good", "doubtful", "bad"]

_FIGURES = {
    "beacon_snr_db": "Beacon SNR {:.1f} dB",
    "snr_db": "SNR {:.1f} dB",
    "carrier_offset": "Carrier offset {:+,.0f} Hz",
    "messages": "Messages {:,}",
    "packets": "Packets {:,}",
    "dropped": "Frames dropped {:,}",
    "shed": "Air skipped {:.1f} s",
    "overflows": "Overflows {:,}",
}


@dataclass(frozen=True, eq=False)
class Status:
    """Everything in the window. The levels are (antennas,) dB over full scale."""

    mood: Mood
    headline: str
    warning: str
    figures: str
    mean_db: FloatArray
    peak_db: FloatArray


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
        levels = np.array([field(message, "mean_db"), field(message, "peak_db")], float)
        self._arrived = time.monotonic()
        self._newest = Status(
            mood,
            _sentence(state),
            _sentence(warning),
            "     ".join(figures),
            *levels.reshape(2, -1),
        )

    def take(self) -> Status | None:
        """The status, or None if it has not changed since the last call."""
        newest, stale = self._newest, time.monotonic() - self._arrived > STALE_SECONDS
        if newest is self._taken and stale == self._stale:
            return None
        self._taken, self._stale = newest, stale
        if not stale:
            return newest
        warning = "The source has not started, has ended or has failed. The console says why."
        return replace(newest, mood="bad", headline="No samples arrive", warning=warning)


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
