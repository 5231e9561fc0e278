"""When samples reached the computer, for a driver whose buffers hide that from a late reader."""

import time

WAITED_SECONDS = 0.002
"""A read that takes longer found the driver's buffers empty."""
SLOWEST_CRYSTAL = 200e-6


class Arrivals:
    """Dates each read of a stream.

    A read that had to wait has just arrived. One that did not lay in a buffer, and is dated by its
    distance from the read before it.
    """

    def __init__(self, rate: float) -> None:
        self._period = (1 + SLOWEST_CRYSTAL) / rate
        self._latest: float | None = None

    def stamp(self, count: int, lost: int | None, waited: float) -> float:
        """Seconds since the epoch at the last of `count` samples, read just now in `waited` s."""
        now = time.monotonic()  # The computer's date may be set meanwhile.
        if self._latest is None or lost is None or waited > WAITED_SECONDS:
            self._latest = now
        else:
            self._latest = min(now, self._latest + (lost + count) * self._period)
        return time.time() - (now - self._latest)
