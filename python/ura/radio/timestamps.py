"""When a receiver's samples were taken, if its timestamps deserve trust, and when they arrived."""

import time

JITTER_SAMPLES = 2
"""Drivers round their timestamps. A real loss is at least a packet long."""
MAX_GAP_SECONDS = 60.0
"""A timestamp that jumps further was set, or is wrong."""
SLOWEST_CRYSTAL = 200e-6


class Timestamps:
    """Follows the time of each read.

    A clock is trusted once it has advanced with the samples from one of the driver's buffers into
    the next. Until then it shows no gap, so one that stands still or runs double does no harm.

    Attributes:
        trusted: Whether the times are those of the samples.
        run: Samples since the clock last jumped.
    """

    def __init__(self, rate: float, buffer: int) -> None:
        """`buffer` is the samples in one of the driver's buffers."""
        self.trusted = False
        self.run = 0
        self._rate = rate
        self._proof = buffer
        self._unproved = buffer
        self._judged = False
        self._expected_ns: int | None = None

    @property
    def on_trial(self) -> bool:
        """Whether the stream has begun with timestamps, and it is too soon to judge them."""
        return self._expected_ns is not None and not self._judged

    def follow(self, time_ns: int | None, count: int, overflowed: bool) -> int | None:
        """Note a read of `count` samples, and whether the driver has just reported an overflow.

        Returns:
            The samples lost before the read: 0, their number, or None if it is unknown.
        """
        lost: int | None = None if overflowed else 0
        if time_ns is not None and self._expected_ns is not None:
            jump = (time_ns - self._expected_ns) * 1e-9 * self._rate
            if abs(jump) <= JITTER_SAMPLES:
                self.trusted |= self.run >= self._proof
            else:
                lost = self._jumped(jump, overflowed)
        known = self._expected_ns if time_ns is None else time_ns
        self._expected_ns = None if known is None else known + round(count / self._rate * 1e9)
        self._judged |= self._unproved <= 0
        self._unproved -= count
        self.run += count
        return lost

    def _jumped(self, jump: float, overflowed: bool) -> int | None:
        """Tell lost samples from a faulty clock. Some drivers show a loss by the jump alone."""
        run, self.run = self.run, 0
        if not overflowed and abs(jump - run) <= JITTER_SAMPLES:
            # It counts double, in buffers that are longer than the driver says.
            self.trusted, self._proof = False, max(self._proof, run)
        elif not overflowed and jump < 0:
            self.trusted = False
        if not self.trusted:
            return None if overflowed else 0
        return round(jump) if 0 < jump < MAX_GAP_SECONDS * self._rate else None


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
