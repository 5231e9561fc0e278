"""Reading ahead on a thread, for a source that blocks and must not be kept waiting."""

import queue
import threading
from collections.abc import Iterator
from concurrent.futures import wait
from typing import Generic

from ura.parallel.detached import detached
from ura.parallel.pool import Result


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
