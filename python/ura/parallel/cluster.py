"""A pool on a `dask.distributed` cluster. Dask runs a lost worker's jobs again elsewhere."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

from ura.errors import UraError
from ura.parallel.pool import Pool, Result, settle
from ura.parallel.threads import serial_blas

_CONNECT_SECONDS = 5
_FIRST_WORKER_SECONDS = 60
_RECOUNT_SECONDS = 5


class ClusterPool(Pool):
    """A client of the scheduler at `address`. It follows the cluster as workers come and go."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise UraError(
                "a scheduler needs Dask: pip install distributed (the extra 'dask')"
            ) from None
        self._address = address
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError) as error:
            raise UraError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
        self._threads, self._counted = 1, -float("inf")
        self._executor = self._client.get_executor(pure=False)
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    @property
    def backlog(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            try:
                self._threads = max(sum(self._client.nthreads().values()), 1)
            except (OSError, RuntimeError, AttributeError):
                raise self._lost() from None
            self._counted = time.monotonic()
        return 2 * self._threads  # One job running and one at hand hide the network's delay.

    def submit(self, function: Callable[..., Result], *arguments: object) -> Future[Result]:
        outcome: Future[Result] = Future()
        try:
            # In a partial, Dask does not search the arguments for keys and collections of its own.
            future = self._executor.submit(partial(_run, function, *arguments))
            future.add_done_callback(partial(settle, outcome, self._result_of))
        except Exception as error:  # Dask has no one class for a client that lost its scheduler.
            raise self._lost() from error
        return outcome

    def close(self) -> None:
        self._client.close()  # The scheduler drops the jobs of a client that has left.

    def _result_of(self, finished: Future[Result]) -> Result:
        """Pass on a job's result or its own error, and put the cluster's failures in one line."""
        if finished.cancelled():
            raise self._lost()
        if type(error := finished.exception()).__module__.startswith("distributed"):
            raise UraError(f"the cluster at {self._address} failed: {error}")
        return finished.result()

    def _lost(self) -> UraError:
        return UraError(f"lost the Dask scheduler at {self._address}")

    def _check_workers(self) -> None:
        import asyncio

        from ura import __version__

        def installed() -> str:  # Local, so that it reaches workers that lack the library.
            try:
                return str(__import__("ura").__version__)
            except ImportError:
                return "none"

        try:
            self._client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except (TimeoutError, asyncio.TimeoutError):
            raise UraError(
                f"no worker joined {self._address} in {_FIRST_WORKER_SECONDS} s: "
                f"start some with `dask worker {self._address}`"
            ) from None
        for worker, version in self._client.run(installed).items():
            if version != __version__:
                raise UraError(f"worker {worker} needs gr-ura {__version__}, but has {version}")


def _run(function: Callable[..., Result], *arguments: object) -> Result:
    with serial_blas:
        return function(*arguments)
