"""Where a stream's pieces are decoded: here, on this machine's other cores, or on a cluster."""

import threading
import time
from collections import deque
from concurrent.futures import Future, wait

from ura import limits
from ura.air.free import delay_taps
from ura.air.free.piece_decoder import decode_piece
from ura.air.free.pieces import Heard, Piece
from ura.errors import UraError, describe
from ura.parallel import OrderedJobs, Pool, open_pool
from ura.parallel.job_queue import WORTH_PROCESSES_SECONDS
from ura.parallel.pool import InlinePool
from ura.parallel.processes import ProcessPool
from ura.parallel.threads import ThreadPool, available_cores

_LIVE_BACKLOG = 3
"""Pieces that may wait for a worker before one is shed: about a second at 1 MS/s."""
_ANTENNAS_AT_ONCE = 512
"""A worker holds some 8 MB for each antenna, so by default a large array gets fewer workers."""

Result = list[Heard] | str
"""A piece's bursts, or why it could not be decoded."""


def _attempt(piece: Piece, stop: threading.Event | None = None) -> Result:
    try:
        return decode_piece(piece, stop)
    except Exception as error:  # One piece must not end the stream.
        return describe(error)


class PieceJobs:
    """Pieces in, their bursts out in order. The arguments are those of `FreeStream`.

    Work starts in this process, and moves to others once they have loaded. If one of those dies,
    it moves back.
    """

    def __init__(
        self,
        antennas: int,
        threads: int | None,
        scheduler: str | None,
        live: bool,
        background: bool,
    ) -> None:
        if threads is None:
            threads = min(available_cores(), _ANTENNAS_AT_ONCE // antennas)
        threads = limits.whole_number("threads", threads, 1, limits.MAX_THREADS)
        self._workers, self._live = min(threads, limits.MAX_WORKERS), live
        self._stop = threading.Event()
        self._here: Pool = ThreadPool(1, "ura-free") if background else InlinePool()
        self._cluster = None if scheduler is None else open_pool(scheduler=scheduler)
        self._processes: ProcessPool | None = None
        if self._workers > 1 and not self._cluster:
            self._processes = ProcessPool(self._workers, delay_taps.slope)
            if live:
                self._processes.warm_up()
        self._jobs: OrderedJobs[Result] = OrderedJobs(self._cluster or self._here)
        self._started: deque[tuple[Piece, Future[Result]]] = deque()
        self._seconds = 0.0

    def __len__(self) -> int:
        return len(self._jobs)

    @property
    def ready(self) -> bool:
        """Whether `take` would return at once."""
        return self._jobs.ready

    @property
    def full(self) -> bool:
        """Whether a source that can wait should `take` before it submits more."""
        return len(self._jobs) > self._jobs.pool.backlog

    @property
    def overloaded(self) -> bool:
        """Whether a source that cannot wait should shed its next piece."""
        return len(self._jobs) >= self._jobs.pool.backlog - 1 + _LIVE_BACKLOG

    def submit(self, piece: Piece) -> None:
        """Start on a piece."""
        if self._processes and self._seconds > WORTH_PROCESSES_SECONDS:
            self._processes.warm_up()
        if self._processes and self._processes.warm:
            self._jobs.pool = self._processes
        job = self._attempt_here if self._jobs.pool is self._here else _attempt
        self._started.append((piece, self._jobs.submit(job, piece)))

    def _attempt_here(self, piece: Piece) -> Result:
        began = time.perf_counter()
        result = _attempt(piece, self._stop)
        self._seconds += time.perf_counter() - began
        return result

    def wait(self, seconds: float) -> None:
        """Wait that long at most for the oldest piece."""
        if self._started:
            wait([self._started[0][1]], seconds)

    def take(self) -> Result:
        """Wait for the oldest piece, and return what became of it."""
        piece, _ = self._started.popleft()
        try:
            return self._jobs.take()
        except UraError as error:
            if self._cluster:
                raise
            self._end_processes()
            return describe(error) if self._live else _attempt(piece, self._stop)

    def close(self) -> None:
        """Abandon what is unfinished, and release the workers."""
        self._stop.set()
        self._end_processes()
        self._here.close()
        if self._cluster:
            self._cluster.close()
        self._started.clear()
        self._cluster, self._jobs = None, OrderedJobs(InlinePool())

    def _end_processes(self) -> None:
        processes, self._processes, self._jobs.pool = self._processes, None, self._here
        if processes:
            processes.close()
