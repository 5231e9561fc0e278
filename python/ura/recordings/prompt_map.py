"""`ordered_map` for items that come slowly, as from a radio on a pipe."""

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from typing import Any

from ura.parallel import OrderedJobs, open_pool
from ura.parallel.pool import InlinePool, Result
from ura.parallel.processes import ProcessPool

_ITEMS_WORTH_PROCESSES = 4


def prompt_map(
    function: Callable[[Any], Result],
    items: Iterable[Any],
    workers: int | None,
    scheduler: str | None,
) -> Generator[Result | None, None, None]:
    """Yield each result as soon as it is ready. An item of None only collects, and yields None.

    Items are done here until a worker process has loaded, so the pipe is never left to fill.
    """
    with closing(open_pool(workers, scheduler)) as pool:
        processes = pool if isinstance(pool, ProcessPool) else None
        jobs: OrderedJobs[Result] = OrderedJobs(InlinePool() if processes else pool)
        count = 0
        for item in items:
            if processes and processes.warm:
                jobs.pool = processes
            elif processes and count >= _ITEMS_WORTH_PROCESSES:
                processes.warm_up()
            if item is None:
                yield None
            else:
                jobs.submit(function, item)
                count += 1
            while jobs.ready or jobs.full:
                yield jobs.take()
        while jobs:
            yield jobs.take()
