"""Where a stream's decoding runs: in this process, on other cores, or on a cluster."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Any, NamedTuple

from ura import limits
from ura.errors import UraError, describe, origin
from ura.parallel.cluster import ClusterPool
from ura.parallel.pool import InlinePool, Pool
from ura.parallel.processes import ProcessPool
from ura.parallel.threads import ThreadPool

Job = Callable[..., Any]
"""Decodes something. It takes the keywords `cancel` and `threads`, as `ura.decode` does."""


class Fate(NamedTuple):
    """The fields of a `JobResult` for a job that gave none."""

    status: str
    cause: str
    reason: str

    def of(self, number: int, seconds: float = 0.0) -> "JobResult":
        """The result of the job of this number."""
        return JobResult(number, self.status, None, self.reason, seconds, self.cause)


STOPPED = Fate("dropped", "stopped", "the receiver was stopped")
OVERRUN = Fate("dropped", "overrun", "the decoder cannot keep up")
WORTH_PROCESSES_SECONDS = 0.25
"""Decoding time after which processes are started. A shorter run would end before they load."""
_DEEPER_AT_FIRST = 4
"""The queue is so many times as deep until new processes have loaded and caught up."""


@dataclass(frozen=True)
class JobResult:
    """What became of one job: "decoded" with its result in `frame`, or else the `reason`.

    Attributes:
        cause: The same for all jobs that met this fate, whatever figures their reasons give.
    """

    number: int
    status: str
    frame: Any = None
    reason: str = ""
    seconds: float = 0.0
    cause: str = ""


@dataclass
class _Entry:
    """One job, or with no job a run of them that were skipped, which costs no memory to extend."""

    numbers: range
    job: Job | None
    future: Future[JobResult] | None = None
    fate: Fate = STOPPED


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
        self._new_here = partial(ThreadPool, 1, "ura-decoder") if background else InlinePool
        self._here: Pool = self._new_here()
        self._cluster = None if scheduler is None else ClusterPool(scheduler)
        self._processes: ProcessPool | None = None
        self._entries: deque[_Entry] = deque()
        self._jobs, self._seconds, self._catching_up = 0, 0.0, False
        self._done, self._began, self.least_work, self.expected = 0, 0.0, 0.0, 0.0
        self.cancel, self.deaths = threading.Event(), 0

    def __len__(self) -> int:
        """Results that are still to be taken."""
        return sum(len(entry.numbers) for entry in tuple(self._entries))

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
        if not self._entries:
            return False
        future = self._entries[0].future
        if future is None or not future.done():
            return future is None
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
        future = None if self.cancel.is_set() else self._start(number, job, behind)
        self._entries.append(_Entry(range(number, number + 1), job, future))
        self._jobs += 1

    def skip(self, number: int, fate: Fate) -> None:
        """Give this result in its turn, with no job."""
        last = self._entries[-1] if self._entries else None
        if last and not last.job and (last.numbers.stop, last.fate) == (number, fate):
            last.numbers = range(last.numbers.start, number + 1)
        else:
            self._entries.append(_Entry(range(number, number + 1), None, None, fate))

    def wait(self, seconds: float | None) -> None:
        """Wait that long at most for the oldest job."""
        if self._entries and (future := self._entries[0].future):
            wait([future], seconds)

    def take(self) -> JobResult:
        """Wait for the oldest result. Only a cluster's failure raises."""
        while not self.ready:
            self.wait(None)
        entry = self._entries[0]
        number, entry.numbers = entry.numbers[0], entry.numbers[1:]
        if not entry.numbers:
            self._entries.popleft()
            self._jobs -= entry.job is not None
        if entry.future is None:
            return entry.fate.of(number)
        result = entry.future.result()
        self._seconds += result.seconds
        if not self._done:  # The first job also loads compiled code, so it does not count.
            self._began = time.process_time()
        self._done += 1
        return result

    def suspend(self) -> None:
        """End every thread and process. Unfinished jobs count as dropped, unless `resume` comes."""
        done = [entry for entry in self._entries if entry.future and entry.future.done()]
        kept = {id(entry) for entry in done if entry.future and not entry.future.exception()}
        self.cancel.set()
        self._end_processes()
        self._here.close()
        for entry in self._entries:
            entry.future = entry.future if id(entry) in kept else None

    def resume(self) -> None:
        """Start again on the jobs that `suspend` interrupted."""
        if self.cancel.is_set():
            self.cancel.clear()
            self._here, self._seconds = self._new_here(), 0.0
            for entry in self._entries:
                if entry.job and not entry.future:
                    entry.future = self._start(entry.numbers[0], entry.job)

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

    def _start(self, number: int, job: Job, behind: bool = False) -> Future[JobResult]:
        pool = self._processes if behind and self._processes else self._pool
        given = partial(self._do_here, job) if pool is self._here else partial(job, threads=1)
        return pool.submit(partial(_run, given), number)

    def _do_here(self, job: Job) -> Any:
        if self.cancel.is_set():
            raise CancelledError
        return job(cancel=self.cancel)

    def _take_back(self, error: BaseException) -> None:
        """A process died, or a job could not be sent to one."""
        if isinstance(error, UraError):
            self.deaths += 1
        else:
            self._count = 1
        self._end_processes()
        self._seconds = 0.0
        for entry in self._entries:
            if entry.job and entry.future and entry.future.done() and entry.future.exception():
                entry.future = self._start(entry.numbers[0], entry.job)

    def _end_processes(self) -> None:
        processes, self._processes = self._processes, None
        if processes:
            processes.close()


def _run(job: Callable[[], Any], number: int) -> JobResult:
    began = time.perf_counter()
    try:
        result = job()
    except CancelledError:
        return STOPPED.of(number)
    except Exception as error:  # One job must not end the stream.
        refusal = Fate("refused", origin(error), describe(error))
        return refusal.of(number, time.perf_counter() - began)
    return JobResult(number, "decoded", result, seconds=time.perf_counter() - began)
