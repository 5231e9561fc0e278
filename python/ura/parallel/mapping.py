"""Choosing a pool, and mapping over one in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing
from typing import Any

from ura import limits
from ura.parallel.cluster import ClusterPool
from ura.parallel.pool import Pool, Result, failed
from ura.parallel.processes import ProcessPool
from ura.parallel.threads import available_cores


def open_pool(workers: int | None = None, scheduler: str | None = None) -> Pool:
    """A pool, which the caller must close. The arguments are those of `ordered_map`."""
    if scheduler is not None:
        return ClusterPool(scheduler)
    if workers is None:
        workers = min(available_cores(), limits.MAX_WORKERS)
    count = limits.whole_number("workers", workers, 1, limits.MAX_WORKERS)
    return ProcessPool(count) if count > 1 else Pool()


def ordered_map(
    function: Callable[[Any], Result],
    items: Iterable[Any],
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
    futures: deque[Future[Result]] = deque()
    with closing(open_pool(workers, scheduler)) as pool:
        for future in _submitted(pool, function, items):
            futures.append(future)
            # Twice the backlog lets other workers pass a slow job.
            while futures and (futures[0].done() or len(futures) >= 2 * pool.backlog):
                yield futures.popleft().result()
        while futures:
            yield futures.popleft().result()


def _submitted(
    pool: Pool, function: Callable[[Any], Result], items: Iterable[Any]
) -> Iterator[Future[Result]]:
    try:
        yield from (pool.submit(function, item) for item in items)
    except Exception as error:  # Raised again for the caller, in its turn.
        yield failed(error)
