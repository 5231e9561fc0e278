"""Everything that runs at the same time as something else.

A `Pool` is where jobs run: in the caller, on threads, on processes or on a Dask cluster.
`ordered_map` maps over one. `Workers` moves a stream's decoding between pools, and every receiver
stands on it.
"""

from ura.parallel.job_queue import JobQueue
from ura.parallel.mapping import open_pool, ordered_map
from ura.parallel.ordered import OrderedJobs
from ura.parallel.pool import Pool
from ura.parallel.workers import Outcome

__all__ = ["JobQueue", "OrderedJobs", "Outcome", "Pool", "open_pool", "ordered_map"]
