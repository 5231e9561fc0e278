"""Everything that runs at the same time as something else.

A `Pool` is where jobs run: in the caller, on threads, on processes or on a Dask cluster.
`OrderedJobs` takes jobs for a pool and gives their results back in order. On it stand `ordered_map`
for a source that can wait, and `JobQueue` for one that cannot.
"""

from ura.parallel.job_queue import JobQueue, Outcome
from ura.parallel.mapping import open_pool, ordered_map
from ura.parallel.ordered import OrderedJobs
from ura.parallel.pool import Pool

__all__ = ["JobQueue", "OrderedJobs", "Outcome", "Pool", "open_pool", "ordered_map"]
