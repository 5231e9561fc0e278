"""The time of day of each place in a stream."""

from bisect import bisect_left, bisect_right
from datetime import datetime, timezone

from ura.air.chunks import Chunk

LOOK_AHEAD = 0.5
"""Seconds of the stream after a place whose arrivals tell its time."""
_SHORTEST_LOOK = 0.2
"""Longer than an RTL-SDR's buffer, whose first samples come late."""
_FURTHEST = 5.0
"""Seconds after which an arrival says nothing about a place."""
_ROUNDING = 1e-4
"""Seconds by which counts of samples before and behind a front end may disagree."""
_KEPT = 1 << 14


class Clock:
    """Follows when samples arrived, or when a recording says that they were taken.

    Samples arrive late and in lumps, but never early. So the truest of the arrivals near a place
    is the earliest, once the air time between the two is taken off. Only those after the place
    count where there are enough, so drift and unreported losses never add up.

    Places are in seconds since the stream's start, and times in seconds since the epoch.
    """

    def __init__(self) -> None:
        self._arrivals: list[tuple[float, float]] = []
        self._anchors: list[tuple[float, float | None]] = []
        self._broken_at = -_FURTHEST

    def arrived(self, place: float, time: float) -> None:
        """Note when the samples up to a place arrived."""
        self._arrivals.append((place, time - place))
        if len(self._arrivals) > 2 * _KEPT:
            del self._arrivals[:_KEPT]

    def anchor(self, place: float, time: float | None) -> None:
        """Note the exact time of a place, or with None that it is unknown from there on."""
        if time is None:
            self._broken_at = place
        if time is not None or self._anchors:
            self._anchors.append((place, None if time is None else time - place))
            del self._anchors[:-_KEPT]

    def note(self, chunk: Chunk, place: float, rate: float) -> None:
        """Note all that a chunk says, if it starts at that place and has samples at that rate."""
        if chunk.utc is not None or chunk.lost is None:
            self.anchor(place, chunk.utc)
        if chunk.arrival is not None:
            self.arrived(place + chunk.samples.shape[1] / rate, chunk.arrival)

    def time_of(self, place: float) -> float | None:
        """None if nothing tells."""
        if count := bisect_right(self._anchors, max(place, 0), key=lambda anchor: anchor[0]):
            offset = self._anchors[count - 1][1]
            return None if offset is None else place + offset
        marks = self._arrivals
        if not marks or not marks[0][0] - _FURTHEST < place < marks[-1][0] + _FURTHEST:
            return None
        since = min(place, max(marks[-1][0] - _SHORTEST_LOOK, self._broken_at))
        first = min(bisect_right(marks, (since + _ROUNDING,)), len(marks) - 1)
        last = bisect_left(marks, (place + LOOK_AHEAD,))
        return place + min(offset for _, offset in marks[first : max(last, first + 1)])


def utc_text(time: float) -> str:
    """As in 2026-12-24T09:51:53.123456Z."""
    moment = datetime.fromtimestamp(time, timezone.utc).replace(tzinfo=None)
    return moment.isoformat(timespec="microseconds") + "Z"
