"""`Workers` for a caller that wants each outcome handed to it."""

import threading
from collections.abc import Callable

from ura import limits
from ura.parallel.workers import Job, Outcome, Workers

_POLL_SECONDS = 0.02


class JobQueue:
    """Runs jobs, and hands each outcome to `deliver`, in order, from a thread of its own.

    `submit` never waits: a job that finds `depth` others waiting is dropped. A source that can
    wait calls `wait_for_room` first, and loses nothing.

    Args:
        prepare: Run once in each new process, to load what the jobs need.

    Attributes:
        stopping: Set by `stop`. It ends a job that runs in this process.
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
        self._workers = Workers(workers, prepare=prepare, background=True)
        self._changed, self._undelivered = threading.Condition(), 0
        self._thread: threading.Thread | None = None
        self.stopping = self._workers.cancel

    def start(self, urgent: bool = False) -> None:
        """Start the queue's thread. `urgent` starts the first process now, as a radio needs."""
        self._workers.resume()
        if urgent:
            self._workers.warm_up()
        self._thread = threading.Thread(target=self._serve, name="ura-queue", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Report the unfinished jobs as dropped, and end the thread and the processes."""
        with self._changed:
            self._workers.suspend()
            self._changed.notify_all()
        if self._thread is not None:
            self._thread.join()
            self._thread = None

    def submit(self, number: int, job: Job) -> None:
        """Add a job. One that raises costs only itself, and is then refused."""
        with self._changed:
            self._workers.submit(number, job, self._depth)
            self._undelivered += 1
            self._changed.notify_all()

    def wait_for_room(self, seconds: float) -> bool:
        """Wait that long at most, and say whether a new job would be started at once."""
        with self._changed:
            return self._changed.wait_for(lambda: self._workers.waiting < 0, seconds)

    def wait_until_idle(self, seconds: float) -> bool:
        """Wait that long at most, and say whether every outcome has been delivered."""
        with self._changed:
            return self._changed.wait_for(lambda: not self._undelivered, seconds)

    def _serve(self) -> None:
        while self._undelivered or not self.stopping.is_set():
            self._workers.wait(_POLL_SECONDS)
            with self._changed:
                self._changed.wait_for(lambda: self._undelivered or self.stopping.is_set())
                outcome = self._workers.take() if self._workers.ready else None
            if outcome:
                self._deliver(outcome)
                with self._changed:
                    self._undelivered -= 1
                    self._changed.notify_all()
