"""Everything that runs at the same time as something else.

A `Pool` is where jobs run: in the caller, on a thread, on processes or on a Dask cluster.
`ordered_map` maps over one. `Workers` moves a stream's decoding between pools, and every receiver
stands on it.
"""

from ura.parallel.mapping import open_pool as open_pool
from ura.parallel.mapping import ordered_map as ordered_map
from ura.parallel.pool import Pool as Pool
