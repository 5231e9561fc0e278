"""Choosing a pool, and mapping over one in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing
from typing import TypeVar

from ura import limits
from ura.parallel.cluster import ClusterPool
from ura.parallel.local import LocalPool
from ura.parallel.pool import InlinePool, Pool, Result
from ura.parallel.threads import available_cores

Item = TypeVar("Item")


def open_pool(workers: int | None = None, scheduler: str | None = None) -> Pool:
    """A pool, which the caller must close. The arguments are those of `ordered_map`."""
    if scheduler is not None:
        return ClusterPool(scheduler)
    if workers is None:
        workers = min(available_cores(), limits.MAX_WORKERS)
    count = limits.whole_number("workers", workers, 1, limits.MAX_WORKERS)
    return LocalPool(count) if count > 1 else InlinePool()


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[Result, None, None]:
    """Yield `function(item)` for each item in order, reading only a few items a worker ahead.

    An error in `function` or in `items` is raised in its turn, after the results before it.
    Closing or dropping the generator ends the workers.

    Args:
        workers: Local single-threaded processes. None: one for each core. 1: the calling thread.
        scheduler: Address of a Dask scheduler, to use in place of local processes.
    """
    with closing(open_pool(workers, scheduler)) as pool:
        if isinstance(pool, InlinePool):
            yield from map(function, items)
        else:
            yield from _map_ahead(pool, function, iter(items))


def _map_ahead(
    pool: Pool, function: Callable[[Item], Result], items: Iterator[Item]
) -> Iterator[Result]:
    pending: deque[Future[Result]] = deque()
    failure = None
    while True:
        try:
            item = next(items)
        except StopIteration:
            break
        except Exception as error:  # Raised again for the caller.
            failure = error
            break
        pending.append(pool.submit(function, item))
        # Twice the backlog lets the other workers go on while the oldest job is slow.
        while pending and (pending[0].done() or len(pending) >= 2 * pool.backlog):
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
    if failure is not None:
        raise failure
