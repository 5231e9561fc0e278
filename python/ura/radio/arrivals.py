"""When samples reached the computer, for a driver whose buffers hide that from a late reader."""

import time

SLOWEST_CRYSTAL = 200e-6


class Arrivals:
    """Dates each read of a stream.

    A read that had to wait has just arrived. One that did not lay in a buffer, and is dated by its
    distance from the read before it.
    """

    def __init__(self, rate: float) -> None:
        self._period = (1 + SLOWEST_CRYSTAL) / rate
        self._latest: float | None = None

    def stamp(self, count: int, lost: int | None, waited: bool) -> float:
        """Seconds since the epoch at the last of `count` samples, which were read just now."""
        now = time.monotonic()  # The computer's date may be set meanwhile.
        if self._latest is None or lost is None or waited:
            self._latest = now
        else:
            self._latest = min(now, self._latest + (lost + count) * self._period)
        return time.time() - (now - self._latest)
