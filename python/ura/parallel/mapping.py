"""Choosing a pool, and mapping over one in order."""

from collections.abc import Callable, Generator, Iterable
from contextlib import closing

from ura import limits
from ura.parallel.cluster import ClusterPool
from ura.parallel.ordered import Item, in_order
from ura.parallel.pool import InlinePool, Pool, Result
from ura.parallel.processes import ProcessPool
from ura.parallel.threads import available_cores


def open_pool(workers: int | None = None, scheduler: str | None = None) -> Pool:
    """A pool, which the caller must close. The arguments are those of `ordered_map`."""
    if scheduler is not None:
        return ClusterPool(scheduler)
    if workers is None:
        workers = min(available_cores(), limits.MAX_WORKERS)
    count = limits.whole_number("workers", workers, 1, limits.MAX_WORKERS)
    return ProcessPool(count) if count > 1 else InlinePool()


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
        yield from in_order(pool, function, items)
