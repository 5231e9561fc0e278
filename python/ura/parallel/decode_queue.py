"""Frames on their way through the decoder: each comes out once, in order, with its fate."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass

from ura import limits
from ura.errors import UraError
from ura.frame import Frame

Job = Callable[[], Frame]

STATUSES = ("decoded", "dropped", "refused")
STOPPED = "the receiver was stopped"


@dataclass(frozen=True)
class Outcome:
    """What became of one frame. `frame` is set if it was decoded, and `reason` if not."""

    number: int
    status: str
    frame: Frame | None = None
    reason: str = ""
    seconds: float = 0.0


@dataclass
class _Waiting:
    """One frame's job, or with no job a run of dropped frames, which costs no memory to extend."""

    numbers: range
    job: Job | None


class DecodeQueue:
    """Runs jobs on a thread of its own, which hands each outcome to `deliver`.

    `submit` never waits: a frame that finds `depth` others waiting is dropped. A source that can
    wait calls `wait_until_idle` first, and loses nothing.

    Attributes:
        stopping: Set by `stop`. A job that gives it to `ura.decode` as `cancel` then ends at once.
    """

    def __init__(self, deliver: Callable[[Outcome], None], depth: int) -> None:
        self._deliver = deliver
        self._depth = limits.whole_number("queue_frames", depth, 1, limits.MAX_QUEUE_FRAMES)
        self._changed = threading.Condition()
        self._waiting: deque[_Waiting] = deque()
        self._decoding = False
        self.stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        """Start the decoding thread."""
        self.stopping.clear()
        self._thread = threading.Thread(target=self._serve, name="ura-decoder", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Finish the frame in hand, report those that wait as dropped, and end the thread."""
        with self._changed:
            self.stopping.set()
            self._changed.notify_all()
        if self._thread is not None:
            self._thread.join()
            self._thread = None

    def submit(self, number: int, job: Job) -> None:
        """Add a frame. A job that raises costs that frame alone, which is then refused."""
        with self._changed:
            if sum(entry.job is not None for entry in self._waiting) < self._depth:
                self._waiting.append(_Waiting(range(number, number + 1), job))
            elif (last := self._waiting[-1]).job is None and last.numbers.stop == number:
                last.numbers = range(last.numbers.start, number + 1)
            else:
                self._waiting.append(_Waiting(range(number, number + 1), None))
            self._changed.notify_all()

    def wait_until_idle(self, seconds: float) -> bool:
        """Wait that long at most, and say whether every outcome has been delivered."""
        with self._changed:
            return self._changed.wait_for(lambda: not (self._waiting or self._decoding), seconds)

    def _serve(self) -> None:
        while (entry := self._next()) is not None:
            if entry.job is not None and not self.stopping.is_set():
                self._deliver(_run(entry.numbers.start, entry.job))
                continue
            reason = "the decoder cannot keep up" if entry.job is None else STOPPED
            for number in entry.numbers:
                self._deliver(Outcome(number, "dropped", reason=reason))

    def _next(self) -> _Waiting | None:
        with self._changed:
            self._decoding = False
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._waiting or self.stopping.is_set())
            self._decoding = bool(self._waiting)
            return self._waiting.popleft() if self._waiting else None


def describe(error: Exception) -> str:
    """One line that names the cause of an error."""
    text = str(error) if isinstance(error, UraError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())


def _run(number: int, job: Job) -> Outcome:
    began = time.perf_counter()
    try:
        frame = job()
    except CancelledError:
        return Outcome(number, "dropped", reason=STOPPED)
    except Exception as error:  # One frame must not end the flowgraph.
        return Outcome(number, "refused", None, describe(error), time.perf_counter() - began)
    return Outcome(number, "decoded", frame, seconds=time.perf_counter() - began)
