"""Jobs in, results out in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import Any, Generic, TypeVar

from ura.parallel.pool import Pool, Result

Item = TypeVar("Item")


class OrderedJobs(Generic[Result]):
    """The jobs that a pool has been given, oldest first. Closing the pool abandons them.

    Attributes:
        pool: Where the next job goes. It may be changed between jobs.
    """

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self._futures: deque[Future[Result]] = deque()

    def __len__(self) -> int:
        return len(self._futures)

    @property
    def ready(self) -> bool:
        """Whether `take` would return at once."""
        return bool(self._futures) and self._futures[0].done()

    @property
    def full(self) -> bool:
        """Whether to `take` first. Twice the backlog lets other workers pass a slow job."""
        return len(self._futures) >= 2 * self.pool.backlog

    def submit(self, function: Callable[[Any], Result], item: object) -> Future[Result]:
        """Start `function(item)`."""
        future = self.pool.submit(function, item)
        self._futures.append(future)
        return future

    def take(self) -> Result:
        """Wait for the oldest job, and return its result or raise its error."""
        return self._futures.popleft().result()


def in_order(
    pool: Pool, function: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    """Yield `function(item)` for each item, reading only a few items a worker ahead.

    An error in `function` or in `items` is raised in its turn, after the results before it.
    """
    jobs: OrderedJobs[Result] = OrderedJobs(pool)
    source, failure = iter(items), None
    while True:
        try:
            item = next(source)
        except StopIteration:
            break
        except Exception as error:  # Raised again for the caller.
            failure = error
            break
        jobs.submit(function, item)
        while jobs.ready or jobs.full:
            yield jobs.take()
    while jobs:
        yield jobs.take()
    if failure is not None:
        raise failure
