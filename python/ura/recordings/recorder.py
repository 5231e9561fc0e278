"""Recording a live stream, with the time of day."""

from ura.air.receiving.clock import LOOK_AHEAD, Clock
from ura.numerics.arrays import ComplexArray
from ura.recordings.writer import Writer

_CHECK_SECONDS = 0.25
_TOLERANCE = 0.03
"""Seconds by which the count of samples may fall out of step with the clock."""


class Recorder:
    """Gives the first capture its `core:datetime`, and starts another wherever the time slips.

    So times stay right across gaps of unknown length, and after days of a crystal's drift.

    Args:
        clock: It knows the times of the writer's samples, in seconds at `rate`.
    """

    def __init__(self, writer: Writer, clock: Clock, rate: float) -> None:
        self.writer, self.clock, self.rate = writer, clock, rate
        # Each position that is yet to be timed, and whether a gap of unknown length ends there.
        self._due, self._offset = [(0, False)], float("inf")

    def write(self, lost: int | None, samples: ComplexArray) -> None:
        """Record (antennas, count) samples, after those lost before them."""
        writer = self.writer
        if lost != 0:
            writer.skip(lost)
        if lost is None or writer.position >= self._due[-1][0] + _CHECK_SECONDS * self.rate:
            self._due.append((writer.position, lost is None))
        writer.write(samples)
        self._stamp(writer.position - LOOK_AHEAD * self.rate, spare=1)

    def retime(self, rate: float, clock: Clock) -> None:
        """Correct the rate of all the samples, and go on with a clock that counts at it."""
        self.writer.set_rate(rate)
        self.clock, self.rate, self._offset = clock, rate, float("inf")

    def flush(self) -> None:
        """Bring the metadata on disk up to date."""
        self._stamp(self.writer.position, spare=0)
        self.writer.flush()

    def _stamp(self, up_to: float, spare: int) -> None:
        while len(self._due) > spare and self._due[0][0] < up_to:
            position, broken = self._due.pop(0)
            if broken:  # A reader trusts no earlier time past such a gap.
                self._offset = float("inf")
            if (time := self.clock.time_of(position / self.rate)) is None:
                continue
            if abs((offset := time - position / self.rate) - self._offset) > _TOLERANCE:
                self.writer.set_time(position, time)
                self._offset = offset
        self._due = self._due or [(self.writer.position, False)]
