"""What every pool of workers offers, and the pool of one that needs no process."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

Result = TypeVar("Result")


class Pool(ABC):
    """Runs `function(item)` somewhere. What leaves this process travels by cloudpickle."""

    @property
    @abstractmethod
    def backlog(self) -> int:
        """How many unfinished jobs keep every worker busy."""

    @abstractmethod
    def submit(self, function: Callable[[Any], Result], item: object) -> Future[Result]:
        """Start one job."""

    @abstractmethod
    def close(self) -> None:
        """Abandon unfinished jobs at once, and release the workers."""


class InlinePool(Pool):
    """Runs each job in the caller's thread, when it is submitted."""

    @property
    def backlog(self) -> int:
        return 1

    def submit(self, function: Callable[[Any], Result], item: object) -> Future[Result]:
        future: Future[Result] = Future()
        future.set_result(function(item))
        return future

    def close(self) -> None:
        """There is nothing to release."""
