"""What one device's counters say: which packets are new, and how many are missing."""

from dataclasses import dataclass

from ura.trial.payload import COUNTERS, TrialPayload

WINDOW = 1024
"""A packet may come this many places late. An older one is taken for a replay."""
KEPT_RUNS = 8
"""Of each device. A replay from a run before those is taken for a restart."""

_FASTEST = 1000.0  # Packets a second: more than any device can send.
_SLACK = 8  # Packets that may be missed after a restart, however little time has passed.
_WINDOW_BITS = (1 << WINDOW) - 1


@dataclass(eq=False, slots=True)
class _Run:
    """The packets between two restarts. Bit n of `heard` is for the counter n before `newest`."""

    boot: int
    newest: int
    seconds: float
    sent: int
    heard: int = 1

    def step_to(self, counter: int) -> int:
        """How far ahead a counter is, by the shorter way round."""
        return (counter - self.newest + COUNTERS // 2) % COUNTERS - COUNTERS // 2


class Count:
    """One device's packets.

    A packet is known to be lost once a later one of its run has been heard. So nothing counts as
    lost from before the first packet that was heard, or from after the last one of a run.

    Attributes:
        heard: Different packets.
        sent: Those, and the ones that are known to be missing.
        repeats: Packets that had been heard before, or were too old to tell.
        repeats_in_a_row: Since the last new packet.
        returns: Times that an earlier run went on, as when two devices have the same number.
        first, last: Seconds at which a new packet was heard.
    """

    def __init__(self, seconds: float) -> None:
        self.heard = self.sent = self.repeats = self.repeats_in_a_row = 0
        self.restarts = self.returns = 0
        self.first = self.last = seconds
        self._runs: list[_Run] = []  # The latest first.

    @property
    def lost(self) -> int:
        return self.sent - self.heard

    def add(self, payload: TrialPayload, seconds: float) -> bool:
        """Count a packet, and say whether it is new."""
        if (run := self._run_of(payload, seconds)) is None:
            self._begin(payload, seconds)
        elif not self._extend(run, payload.counter, seconds):
            self.repeats += 1
            self.repeats_in_a_row += 1
            return False
        self.heard += 1
        self.repeats_in_a_row = 0
        self.last = max(self.last, seconds)
        return True

    def _run_of(self, payload: TrialPayload, seconds: float) -> _Run | None:
        """A counter that leaps further than anyone can send in the time belongs to no known run."""
        fitting = [
            run
            for run in self._runs
            if run.boot == payload.boot
            and run.step_to(payload.counter) <= WINDOW + _FASTEST * max(seconds - run.seconds, 0)
        ]
        return min(fitting, key=lambda run: abs(run.step_to(payload.counter)), default=None)

    def _begin(self, payload: TrialPayload, seconds: float) -> None:
        """A restarted device counts from 0, so its first packets were lost if it had the time."""
        missed = 0
        if self._runs:
            self.restarts += 1
            pace = (self.sent - 1) / (self.last - self.first) if self.last > self.first else 0
            if payload.counter <= _SLACK + 2 * pace * max(seconds - self.last, 0):
                missed = payload.counter
        self.sent += missed + 1
        self._runs.insert(0, _Run(payload.boot, payload.counter, seconds, missed + 1))
        del self._runs[KEPT_RUNS:]

    def _extend(self, run: _Run, counter: int, seconds: float) -> bool:
        step = run.step_to(counter)
        if step > 0:
            more = step
            run.newest, run.seconds = counter, seconds
            run.heard = (run.heard << min(step, WINDOW) | 1) & _WINDOW_BITS
            if run is not self._runs[0]:
                self.returns += 1
                self._runs.sort(key=lambda other: other is not run)
        elif -step >= min(WINDOW, run.sent + _SLACK) or run.heard >> -step & 1:
            return False  # Too old to tell, from before the receiver listened, or heard already.
        else:
            more = max(1 - step - run.sent, 0)
            run.heard |= 1 << -step
        run.sent += more
        self.sent += more
        return True
