"""When to ask why nothing is found."""

from collections.abc import Callable
from concurrent.futures import Future

from ura.air.faults import Fault
from ura.air.levels import CLIPPING
from ura.air.receiving.events import Explanation
from ura.parallel.pool import BackgroundPool

PATIENCE_SECONDS = 3.0
"""Air time with nothing found after which the samples are examined, and then again."""
PATIENCE_FRAMES = 4
"""However long the period, so many beacons may be missed."""
SENSOR_PATIENCE_SECONDS = 300.0
"""Senders that keep no rhythm may rest this long, or three times their longest rest so far."""
_MOST_PATIENCE = 3 * 3600.0
_INNOCENT = {"noise", "signal", "heard"}  # What a sound receiver's samples show between bursts.
_LONGEST_REST = 60.0


class Silence:
    """Has the samples examined on another thread, since that takes longer than a radio can wait.

    The longer the silence, the more seldom, so that an idle receiver costs little.

    Args:
        period: Seconds from one preamble to the next, or 0 if they keep no rhythm.

    Attributes:
        quiet: Seconds of air since the last find, or since the start.
        findings: What the last look showed, for as long as the silence lasts.
    """

    def __init__(self, period: float) -> None:
        self._first_patience = max(PATIENCE_SECONDS, PATIENCE_FRAMES * period)
        self._later_patience = self._first_patience if period else SENSOR_PATIENCE_SECONDS
        self._sporadic = not period
        self._thread = BackgroundPool()
        self._pending: Future[list[Fault]] | None = None
        self._found, self._found_at, self._due, self.quiet = 0, 0.0, 0.0, 0.0
        self.findings: list[Fault] = []

    @property
    def patience(self) -> float:
        """Seconds of quiet that are no cause for concern."""
        return self._later_patience if self._found else self._first_patience

    @property
    def harmless(self) -> bool:
        """Whether the senders may merely be resting, even if none has been heard yet."""
        innocent = all(fault.cause in _INNOCENT | {CLIPPING} for fault in self.findings)
        resting = self._sporadic and innocent and self.quiet < self._later_patience
        return resting or self.quiet < self.patience

    @property
    def explanations(self) -> list[Fault]:
        """The findings but for clipping, which is told anyway. Two of one cause are rivals."""
        causes = [fault.cause for fault in self.findings]
        return [
            Explanation(f"{fault.cause} {causes[:place].count(fault.cause)}", fault)
            for place, fault in enumerate(self.findings)
            if fault.cause != CLIPPING
        ]

    def follow(self, seconds: float, found: int, diagnose: Callable[[], list[Fault]]) -> None:
        """Note the air time and the finds so far."""
        if found > self._found:
            if self._sporadic:
                longer = min(3 * (seconds - self._found_at), _MOST_PATIENCE)
                self._later_patience = max(self._later_patience, longer)
            self._found, self._found_at, self.findings, self._pending = found, seconds, [], None
        self.quiet = seconds - self._found_at
        if self._pending is None and self.quiet >= self.patience and seconds >= self._due:
            self._pending = self._thread.submit(diagnose)
        elif self._pending is not None and self._pending.done():
            pending, self._pending = self._pending, None
            self.findings = [] if pending.exception() else pending.result()
            self._due = seconds + min(max(PATIENCE_SECONDS, self.quiet / 10), _LONGEST_REST)

    def close(self) -> None:
        """End the thread. `follow` starts another."""
        self._thread.close()
        self._thread, self._pending = BackgroundPool(), None
