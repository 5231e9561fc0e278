"""The display of a radio receiver's state."""

import time

import numpy as np
from gnuradio.ura.support.displays.display_block import DisplayBlock, ago
from gnuradio.ura.support.pdus import Pmt, field

STALE_SECONDS = 3.0
"""A receiver whose radio has stopped publishes nothing, so the window must notice by itself."""
QUIET_SECONDS = 3.0
"""From this long after the last packet, the banner says how long ago that was."""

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


class status_display(DisplayBlock):
    """Shows what `air_receiver` or `free_receiver` publishes on `status`.

    That is whether anything is being received and, if not, why; the SNR, carrier offset and
    counts; and each antenna's level against full scale.

    Args:
        title: Text above it.

    Attributes:
        mood: "waiting", "good", "doubtful" or "bad".
        advice: The warning, or else what the samples hold while it is quiet.
        levels: (antennas, 2) mean and peak, in dB over full scale.
    """

    window, ages = "status_widget", True

    def __init__(self, *, title: str = "") -> None:
        super().__init__("ura_status_display", title)
        self.mood, self.headline, self.advice = "waiting", "waiting for samples", ""
        self.figures, self.levels, self._arrived = "", np.zeros((0, 2)), time.monotonic()
        self.add_display_input("status", self._note)

    def _note(self, message: Pmt) -> None:
        state, warning = str(field(message, "state")), str(field(message, "warning"))
        levels = np.array([field(message, "mean_db"), field(message, "peak_db")], float)
        self.mood = "bad" if warning else "waiting"
        if field(message, "receiving"):
            self.mood = "doubtful" if warning else "good"
            if (quiet := field(message, "quiet", 0)) >= QUIET_SECONDS:
                state += f"; the last came {ago(quiet)}"
        known = {key: field(message, key, None) for key in _FIGURES}
        figures = [_FIGURES[key].format(value) for key, value in known.items() if value is not None]
        self.headline, self.advice = state, warning or str(field(message, "note", ""))
        self.figures, self.levels = "     ".join(figures), levels.reshape(2, -1).T
        self._arrived = time.monotonic()

    def check_age(self) -> None:
        """Notice that no status comes. A radio is slow to start, so the first gets longer."""
        if time.monotonic() - self._arrived > STALE_SECONDS * (1 if len(self.levels) else 5):
            self.mood, self.headline = "bad", "no samples arrive"
            self.advice = (
                "the source has not started, has ended or has failed: the console says why"
            )
