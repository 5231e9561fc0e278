"""Frames from a source that cannot wait: each comes out once, in order, with its fate."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from ura import limits
from ura.errors import describe
from ura.parallel.ordered import OrderedJobs
from ura.parallel.pool import InlinePool
from ura.parallel.processes import ProcessPool

if TYPE_CHECKING:
    from ura.frame import Frame

Job = Callable[..., "Frame"]
"""Decodes one frame. It takes the keywords `cancel` and `threads`, as `ura.decode` does."""

STATUSES = ("decoded", "dropped", "refused")
STOPPED = "the receiver was stopped"
WORTH_PROCESSES_SECONDS = 0.25
"""Decoding time after which processes are started. A shorter run would end before they load."""


@dataclass(frozen=True)
class Outcome:
    """What became of one frame. `frame` is set if it was decoded, and `reason` if not."""

    number: int
    status: str
    frame: "Frame | None" = None
    reason: str = ""
    seconds: float = 0.0


@dataclass
class _Entry:
    """One frame's job, or with no job a run of dropped frames, which costs no memory to extend."""

    numbers: range
    job: Job | None


class JobQueue:
    """Runs jobs, and hands each outcome to `deliver` from a thread of its own.

    `submit` never waits: a frame that finds `depth` others waiting is dropped. A source that can
    wait calls `wait_for_room` first, and loses nothing.

    Decoding is many short NumPy calls, which fight over Python's lock on threads. So with several
    `workers`, whole frames go to processes. The queue's own thread decodes while those load, and
    takes over again if they fail.

    Args:
        prepare: Run once in each new process, to load what the jobs need.

    Attributes:
        stopping: Set by `stop`. It ends a job on the queue's own thread.
    """

    def __init__(
        self,
        deliver: Callable[[Outcome], None],
        depth: int,
        workers: int = 1,
        prepare: Callable[[], object] = int,
    ) -> None:
        self._deliver = deliver
        self._depth = limits.whole_number("queue_frames", depth, 1, limits.MAX_QUEUE_FRAMES)
        self._workers, self._prepare = min(workers, limits.MAX_WORKERS), prepare
        self._changed = threading.Condition()
        self._waiting: deque[_Entry] = deque()
        self._started: deque[_Entry] = deque()
        self._jobs: OrderedJobs[Outcome] = OrderedJobs(InlinePool())
        self._processes: ProcessPool | None = None
        self._thread: threading.Thread | None = None
        self._seconds = 0.0
        self.stopping = threading.Event()

    def start(self, urgent: bool = False) -> None:
        """Start the queue's thread. `urgent` starts the first process now, as a radio needs."""
        self.stopping.clear()
        self._seconds = 0.0
        self._processes = ProcessPool(self._workers, self._prepare) if self._workers > 1 else None
        if urgent and self._processes:
            self._processes.warm_up()
        self._thread = threading.Thread(target=self._serve, name="ura-decoder", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Report the unfinished frames as dropped, and end the thread and the processes."""
        self.stopping.set()
        self._wake()
        if self._thread is not None:
            self._thread.join()
            self._thread = None

    def submit(self, number: int, job: Job) -> None:
        """Add a frame. A job that raises costs that frame alone, which is then refused."""
        with self._changed:
            if sum(entry.job is not None for entry in self._waiting) < self._depth:
                self._waiting.append(_Entry(range(number, number + 1), job))
            elif (last := self._waiting[-1]).job is None and last.numbers.stop == number:
                last.numbers = range(last.numbers.start, number + 1)
            else:
                self._waiting.append(_Entry(range(number, number + 1), None))
            self._changed.notify_all()

    def wait_for_room(self, seconds: float) -> bool:
        """Wait that long at most, and say whether a new frame would be started at once."""
        with self._changed:
            return self._changed.wait_for(lambda: not self._waiting and self._has_room(), seconds)

    def wait_until_idle(self, seconds: float) -> bool:
        """Wait that long at most, and say whether every outcome has been delivered."""
        with self._changed:
            return self._changed.wait_for(lambda: not (self._waiting or self._started), seconds)

    def _wake(self, *_: object) -> None:
        with self._changed:
            self._changed.notify_all()

    def _has_room(self) -> bool:
        if self._jobs.pool is not self._processes:
            return not self._started
        return self._jobs.unfinished < self._workers and not self._jobs.full

    def _can_finish(self) -> bool:
        return bool(self._started) and (self._started[0].job is None or self._jobs.ready)

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(
                    lambda: (
                        self.stopping.is_set()
                        or self._can_finish()
                        or (self._waiting and self._has_room())
                    )
                )
            if self.stopping.is_set():
                break
            if self._can_finish():
                self._finish_oldest()
            else:
                self._start_next()
        self._give_up_processes()
        while self._started or self._waiting:
            (self._finish_oldest if self._started else self._start_next)()

    def _start_next(self) -> None:
        with self._changed:
            entry = self._waiting.popleft()
            self._started.append(entry)
        if entry.job is None:
            return
        if self._processes and self._processes.warm:
            self._jobs.pool = self._processes
            job = partial(entry.job, threads=1)
            self._jobs.submit(partial(_run, job), entry.numbers[0]).add_done_callback(self._wake)
        else:
            self._jobs.submit(self._run_here, entry)
        self._wake()

    def _finish_oldest(self) -> None:
        entry = self._started[0]
        if entry.job is None:
            for number in entry.numbers:
                self._deliver(Outcome(number, "dropped", reason="the decoder cannot keep up"))
        else:
            try:
                outcome = self._jobs.take()
            except Exception:  # The process died, or the job could not be sent to it.
                self._give_up_processes()
                outcome = self._run_here(entry)
            self._deliver(outcome)
            self._seconds += outcome.seconds
            if self._processes and self._seconds > WORTH_PROCESSES_SECONDS:
                self._processes.warm_up()
        with self._changed:
            self._started.popleft()
            self._changed.notify_all()

    def _run_here(self, entry: _Entry) -> Outcome:
        if entry.job is None or self.stopping.is_set():
            return Outcome(entry.numbers[0], "dropped", reason=STOPPED)
        return _run(partial(entry.job, cancel=self.stopping), entry.numbers[0])

    def _give_up_processes(self) -> None:
        processes, self._processes, self._jobs.pool = self._processes, None, InlinePool()
        if processes:
            processes.close()


def _run(job: Callable[[], Any], number: int) -> Outcome:
    began = time.perf_counter()
    try:
        frame = job()
    except CancelledError:
        return Outcome(number, "dropped", reason=STOPPED)
    except Exception as error:  # One frame must not end the flowgraph.
        return Outcome(number, "refused", None, describe(error), time.perf_counter() - began)
    return Outcome(number, "decoded", frame, seconds=time.perf_counter() - began)
