"""Where a stream's decoding runs: in this process, on other cores, or on a cluster."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import Any

from ura import limits
from ura.errors import UraError, describe, origin
from ura.parallel.cluster import ClusterPool
from ura.parallel.pool import BackgroundPool, Pool, finished
from ura.parallel.processes import ProcessPool

Job = Callable[..., Any]
"""Decodes something. It takes the keywords `cancel` and `threads`, as `ura.decode` does."""


@dataclass(frozen=True)
class JobResult:
    """What became of one job: "decoded" with its result in `frame`, or else the `reason`.

    Attributes:
        cause: The same for all jobs that met this fate, whatever figures their reasons give.
    """

    status: str
    cause: str = ""
    reason: str = ""
    frame: Any = None
    seconds: float = 0.0
    number: int = 0


STOPPED = JobResult("dropped", "stopped", "the receiver was stopped")
OVERRUN = JobResult("dropped", "overrun", "the decoder cannot keep up")
WORTH_PROCESSES_SECONDS = 0.25
"""Decoding time after which processes are started. A shorter run would end before they load."""
_DEEPER_AT_FIRST = 4
"""The queue is so many times as deep until new processes have loaded and caught up."""


@dataclass
class _Entry:
    number: int
    job: Job | None
    future: Future[JobResult]


class Workers:
    """Jobs in, results out in order. A job that raises is "refused", and costs only itself.

    Decoding is many short calls, which fight over Python's lock on threads. So work starts in this
    process, and moves to others once they have loaded. If one of those dies or freezes, its jobs
    are done here and new processes are started.

    Args:
        count: The most processes. 1 keeps all work in this one.
        scheduler: Address of a Dask scheduler, to use in place of processes.
        prepare: Run once in each new process, to load what the jobs need.
        background: What runs in this process runs on a thread, so `submit` never waits.

    Attributes:
        cancel: Set while suspended. It ends a job that runs in this process.
        deaths: How often a process has died or frozen.
        least_work: CPU seconds, spent or foreseen, below which no process is started.
        expected: How many jobs there will be in all, or 0 if that is not known.
    """

    def __init__(
        self,
        count: int = 1,
        scheduler: str | None = None,
        prepare: Callable[[], object] = int,
        background: bool = False,
    ) -> None:
        self._count, self._prepare = min(count, limits.MAX_WORKERS), prepare
        self._new_here = BackgroundPool if background else Pool
        self._here: Pool = self._new_here()
        self._cluster = None if scheduler is None else ClusterPool(scheduler)
        self._processes: ProcessPool | None = None
        self._entries: deque[_Entry] = deque()
        self._jobs, self._seconds, self._catching_up = 0, 0.0, False
        self._done, self._began, self.least_work, self.expected = 0, 0.0, 0.0, 0.0
        self.cancel, self.deaths = threading.Event(), 0

    def __len__(self) -> int:
        """Results that are still to be taken."""
        return len(self._entries)

    @property
    def waiting(self) -> int:
        """Jobs beyond those that can run at once. It is negative while a worker has none."""
        return self._jobs - (self._pool.backlog - 1)

    @property
    def full(self) -> bool:
        """Whether a source that can wait should `take` before it submits more."""
        return self.waiting > 1

    @property
    def ready(self) -> bool:
        """Whether `take` would return at once."""
        if not self._entries or not (future := self._entries[0].future).done():
            return False
        if error := None if self._cluster else future.exception():
            self._take_back(error)
            return self.ready
        return True

    def warm_up(self) -> None:
        """Start the first process now, as a radio needs."""
        if self._count > 1 and not self._cluster:
            if self._processes is None:
                self._processes = ProcessPool(self._count, self._prepare, watched=True)
                self._catching_up = True
            self._processes.warm_up()

    def submit(self, number: int, job: Job, depth: float = inf, behind: bool = False) -> None:
        """Start a job, or drop it if it finds `depth` others waiting.

        Args:
            behind: This process cannot keep up, so the job waits for one that is still loading.
        """
        if self._processes and self._processes.warm and self.waiting <= 0:
            self._catching_up = False
        if self.waiting >= depth * (_DEEPER_AT_FIRST if self._catching_up else 1):
            self._catching_up = False
            self.skip(number, OVERRUN)
            return
        work = time.process_time() - self._began if self._done else 0.0
        work *= max(self.expected / max(self._done - 1, 1), 1)
        # Processes that keep dying are started ever more seldom.
        if work >= self.least_work and self._seconds > WORTH_PROCESSES_SECONDS * 4**self.deaths:
            self.warm_up()
        self._entries.append(_Entry(number, job, self._start(job, behind)))
        self._jobs += 1

    def skip(self, number: int, fate: JobResult) -> None:
        """Give this result in its turn, with no job."""
        self._entries.append(_Entry(number, None, finished(fate)))

    def wait(self, seconds: float | None) -> None:
        """Wait that long at most for the oldest job."""
        if self._entries:
            wait([self._entries[0].future], seconds)

    def take(self) -> JobResult:
        """Wait for the oldest result. Only a cluster's failure raises."""
        while not self.ready:
            self.wait(None)
        entry = self._entries.popleft()
        if entry.job:
            self._jobs, self._done = self._jobs - 1, self._done + 1
            self._seconds += entry.future.result().seconds
            if self._done == 1:  # The first job also loads compiled code, so it does not count.
                self._began = time.process_time()
        return replace(entry.future.result(), number=entry.number)

    def suspend(self) -> None:
        """End every thread and process. Unfinished jobs count as dropped, unless `resume` comes."""
        for entry in self._entries:
            if not entry.future.done() or entry.future.exception():
                entry.future = finished(STOPPED)
        self.cancel.set()
        self._end_processes()
        self._here.close()

    def resume(self) -> None:
        """Start again on the jobs that `suspend` interrupted."""
        if self.cancel.is_set():
            self.cancel.clear()
            self._here, self._seconds = self._new_here(), 0.0
            for entry in self._entries:
                if entry.job and entry.future.result() is STOPPED:
                    entry.future = self._start(entry.job)

    def close(self) -> None:
        """Abandon what is unfinished, and release the workers for good."""
        self.suspend()
        self._entries.clear()
        cluster, self._cluster, self._jobs = self._cluster, None, 0
        if cluster:
            cluster.close()

    @property
    def _pool(self) -> Pool:
        warm = self._processes if self._processes and self._processes.warm else None
        return self._cluster or warm or self._here

    def _start(self, job: Job, behind: bool = False) -> Future[JobResult]:
        if self.cancel.is_set():
            return finished(STOPPED)
        pool = self._processes if behind and self._processes else self._pool
        how = {"cancel": self.cancel} if pool is self._here else {"threads": 1}
        return pool.submit(_run, partial(job, **how))

    def _take_back(self, error: BaseException) -> None:
        """A process died, or a job could not be sent to one."""
        if isinstance(error, UraError):
            self.deaths += 1
        else:
            self._count = 1
        self._end_processes()
        self._seconds = 0.0
        for entry in self._entries:
            if entry.job and entry.future.done() and entry.future.exception():
                entry.future = self._start(entry.job)

    def _end_processes(self) -> None:
        processes, self._processes = self._processes, None
        if processes:
            processes.close()


def _run(job: Callable[[], Any]) -> JobResult:
    began = time.perf_counter()
    try:
        result = JobResult("decoded", frame=job())
    except Exception as error:  # One job must not end the stream.
        result = JobResult("refused", origin(error), describe(error))
    return replace(result, seconds=time.perf_counter() - began)
