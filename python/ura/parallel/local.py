"""A pool of single-threaded processes on this machine.

`multiprocessing` will not do: forking is unsafe beside GNU Radio's threads, spawning runs the
user's script again, and either way its workers outlive a parent that is killed.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import cloudpickle

from ura.errors import UraError
from ura.parallel.pool import Pool, Result

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_START = "import sys; sys.path[:] = sys.argv[1:]; from ura.parallel.worker import serve; serve()"


class LocalPool(Pool):
    """Starts a process for each job that is submitted, until there are `workers` of them."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._processes: list[subprocess.Popen[bytes]] = []
        self._idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        self._couriers = ThreadPoolExecutor(workers, "ura-pool")

    @property
    def backlog(self) -> int:
        return self._workers + 1

    def submit(self, function: Callable[[Any], Result], item: object) -> Future[Result]:
        job = cloudpickle.dumps((function, item))
        if len(self._processes) < self._workers:
            self._start_worker()
        return self._couriers.submit(self._deliver, job)

    def close(self) -> None:
        for process in self._processes:
            process.kill()
        self._couriers.shutdown(cancel_futures=True)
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
        self._idle.put(process)

    def _deliver(self, job: bytes) -> Any:
        process = self._idle.get()
        assert process.stdin and process.stdout
        try:
            pickle.dump(job, process.stdin)
            process.stdin.flush()
            reply = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise UraError(
                f"a worker process died with status {process.wait()}; "
                "if memory ran out, use fewer workers"
            ) from None
        finally:
            self._idle.put(process)
        value, error, trace = pickle.loads(reply)
        if error is not None:
            raise error from RuntimeError(f"in a worker process:\n{trace}")
        return value
