"""A pool of single-threaded processes on this machine.

`multiprocessing` will not do: forking is unsafe beside GNU Radio's threads, spawning runs the
user's script again, and either way its workers outlive a parent that is killed.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any

import cloudpickle
import psutil

from ura.errors import UraError
from ura.parallel.pool import Pool, Result, detached, failed, settle

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_START = "import sys; sys.path[:] = sys.argv[1:]; from ura.parallel.worker import serve; serve()"
_PROTOCOL = 5
"""The first that can pass an array's memory by reference."""

Process = subprocess.Popen[bytes]
Job = tuple[bytes, list[pickle.PickleBuffer]]
LOOK_SECONDS = 0.5
LOOKS = 8
"""Looks are counted and not timed, so the time in which this process stood still is no evidence."""
_AWAITING_ITS_TURN = (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)


class ProcessPool(Pool):
    """Starts a process whenever a job finds all of them busy, until there are `workers`.

    Args:
        prepare: Run in each new process before it is given a job.
        watched: The jobs only compute, so a process that stands still in one counts as dead.

    Attributes:
        warm: Whether a process has loaded, so that a job need not wait for one to start.
    """

    def __init__(
        self, workers: int, prepare: Callable[[], object] = int, watched: bool = False
    ) -> None:
        self._workers, self._prepare = workers, prepare
        self._ask = _ask_and_watch if watched else _ask
        self._processes: list[Process] = []
        self._idle: SimpleQueue[Process] = SimpleQueue()
        self._waiting: SimpleQueue[tuple[Future[Any], Job]] = SimpleQueue()
        self._unfinished: set[Future[Any]] = set()
        self._couriers = ThreadPoolExecutor(2 * workers, "ura-pool")
        self.warm = False

    @property
    def backlog(self) -> int:
        return self._workers + 1

    def warm_up(self) -> None:
        """Start the first process, without waiting for it."""
        if not self._processes:
            self._start_worker()

    def submit(self, function: Callable[..., Result], *arguments: object) -> Future[Result]:
        try:
            job = _pack(function, *arguments)
        except Exception as error:  # Pickling raises whatever the object's class does.
            return failed(error)
        future: Future[Result] = Future()
        if len(self._processes) < min(len(self._unfinished) + 1, self._workers):
            self._start_worker()
        self._waiting.put((future, job))
        self._couriers.submit(self._carry)
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    def close(self) -> None:
        for process in self._processes:
            process.kill()
        self._couriers.shutdown()  # Every exchange fails at once with a process that is gone.
        for process in self._processes:
            with suppress(OSError), process:  # Closes the pipes, which may be broken.
                process.wait()

    def _start_worker(self) -> None:
        process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(_THREAD_VARIABLES, "1"),
            start_new_session=True,  # Ctrl-C reaches only the parent, which ends the workers.
        )
        self._processes.append(process)
        self._couriers.submit(self._load, process, _pack(self._prepare))

    def _load(self, process: Process, job: Job) -> None:
        try:
            self._exchange(process, job)
        finally:
            self.warm = True  # If it has died, the next job finds that out.

    def _carry(self) -> None:
        """Couriers get a process in no fair order, so whichever does takes the oldest job."""
        process = self._idle.get()
        future, job = self._waiting.get()
        future.set_running_or_notify_cancel()
        settle(future, self._exchange, process, job)

    def _exchange(self, process: Process, job: Job) -> Any:
        """Have a process run a job, and then count it as idle."""
        try:
            reply = self._ask(process, job)
        finally:
            self._idle.put(process)
        value, error, trace = pickle.loads(reply)
        if error is not None:
            raise error from RuntimeError(f"in a worker process:\n{trace}")
        return value


def _ask(process: Process, job: Job) -> bytes:
    """Send a job, and wait for its pickled reply."""
    assert process.stdin and process.stdout
    try:
        pickle.dump(job, process.stdin, _PROTOCOL)
        process.stdin.flush()
        return bytes(pickle.load(process.stdout))
    except (OSError, EOFError, pickle.UnpicklingError):
        raise UraError(
            f"a worker process died with status {process.wait()}; "
            "if memory ran out, use fewer workers"
        ) from None


def _ask_and_watch(process: Process, job: Job) -> bytes:
    """Likewise, but a process that is frozen is killed.

    It is frozen if it neither uses the processor nor waits for it or the disk. So neither a job
    that takes hours nor a busy machine gets it killed.
    """
    reply = detached(partial(_ask, process, job), "ura-job")
    used, still = None, 0
    with suppress(psutil.Error):  # It has died, which its pipe tells.
        while wait([reply], LOOK_SECONDS).not_done:
            watched = psutil.Process(process.pid)
            before, used = used, watched.cpu_times()
            idle = used == before and watched.status() not in _AWAITING_ITS_TURN
            if (still := still + 1 if idle else 0) >= LOOKS:
                watched.kill()
    return reply.result()


def _pack(function: Callable[..., object], *arguments: object) -> Job:
    """Read-only arrays stay where they are. Others are copied, as the caller may change them."""
    shared: list[pickle.PickleBuffer] = []

    def must_copy(buffer: pickle.PickleBuffer) -> bool:
        if constant := memoryview(buffer).readonly:
            shared.append(buffer)
        return not constant

    return cloudpickle.dumps((function, arguments), _PROTOCOL, must_copy), shared
