"""What every pool of workers offers, and the ways to run a job that need no other process."""

import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")


class Pool:
    """Runs each job in the caller's thread. Subclasses run them elsewhere.

    What leaves this process travels by cloudpickle.
    """

    @property
    def backlog(self) -> int:
        """How many unfinished jobs keep every worker busy."""
        return 1

    def submit(self, function: Callable[..., Result], *arguments: object) -> Future[Result]:
        """Start `function(*arguments)`."""
        return finished(function(*arguments))

    def close(self) -> None:
        """Abandon unfinished jobs at once, and release the workers."""


class BackgroundPool(Pool):
    """One thread of this process. It cannot be killed, so closing waits for the job that it has."""

    backlog = 2

    def __init__(self) -> None:
        self._executor = ThreadPoolExecutor(1, "ura-background")

    def submit(self, function: Callable[..., Result], *arguments: object) -> Future[Result]:
        return self._executor.submit(function, *arguments)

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


def settle(future: Future[Result], function: Callable[..., Result], *arguments: object) -> None:
    """Call a function, and give the future what it returns or raises."""
    try:
        future.set_result(function(*arguments))
    except BaseException as error:  # Raised again for whoever asks the future.
        future.set_exception(error)


def detached(function: Callable[[], Result], name: str) -> Future[Result]:
    """Start `function` on a thread that does not keep the program from ending."""
    future: Future[Result] = Future()
    future.set_running_or_notify_cancel()
    threading.Thread(target=settle, args=(future, function), name=name, daemon=True).start()
    return future


class Prefetch(Generic[Result]):
    """Takes items from an endless iterator while fewer than `depth` of them wait."""

    def __init__(self, items: Iterator[Result], depth: int) -> None:
        self._ready: queue.SimpleQueue[Result] = queue.SimpleQueue()
        self._items, self._room, self._closed = items, threading.Semaphore(depth), False
        self._fetching = detached(self._fetch, "ura-prefetch")

    def get(self, seconds: float) -> Result | None:
        """The oldest item, or None after that long. The iterator's error follows its items."""
        failed = self._fetching.done()
        try:
            item = self._ready.get(not failed, seconds)
        except queue.Empty:
            return self._fetching.result() if failed else None
        self._room.release()
        return item

    def close(self, seconds: float) -> None:
        """Take no more items, and wait that long at most for one that is on its way."""
        self._closed = True
        self._room.release()
        wait([self._fetching], seconds)

    def _fetch(self) -> None:
        while self._room.acquire() and not self._closed:
            self._ready.put(next(self._items))
