"""Everything that runs at the same time as something else.

A `Pool` is where jobs run: in the caller, on threads, on processes or on a Dask cluster.
`ordered_map` maps over one. `Workers` moves a stream's decoding between pools, and every receiver
stands on it.
"""

from ura.parallel.mapping import open_pool, ordered_map
from ura.parallel.ordered import OrderedJobs
from ura.parallel.pool import Pool

__all__ = ["OrderedJobs", "Pool", "open_pool", "ordered_map"]
