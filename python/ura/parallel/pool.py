"""What every pool of workers offers, and the two that need no other process."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")


class Pool:
    """Runs each job in the caller's thread. Subclasses run them elsewhere.

    What leaves this process travels by cloudpickle.
    """

    @property
    def backlog(self) -> int:
        """How many unfinished jobs keep every worker busy."""
        return 1

    def submit(self, function: Callable[[Any], Result], item: object) -> Future[Result]:
        """Start `function(item)`."""
        return finished(function(item))

    def close(self) -> None:
        """Abandon unfinished jobs at once, and release the workers."""


class BackgroundPool(Pool):
    """One thread of this process. It cannot be killed, so closing waits for the job that it has."""

    backlog = 2

    def __init__(self) -> None:
        self._executor = ThreadPoolExecutor(1, "ura-background")

    def submit(self, function: Callable[[Any], Result], item: object) -> Future[Result]:
        return self._executor.submit(function, item)

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


def finished(result: Result) -> Future[Result]:
    """A future that has its result."""
    future: Future[Result] = Future()
    future.set_result(result)
    return future


def failed(error: Exception) -> Future[Any]:
    """A future that raises."""
    future: Future[Any] = Future()
    future.set_exception(error)
    return future
