"""Running independent jobs on this machine's cores or on a Dask cluster."""

from ura.parallel.mapping import open_pool, ordered_map
from ura.parallel.pool import Pool

__all__ = ["Pool", "open_pool", "ordered_map"]
