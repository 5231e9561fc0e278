"""A `JobQueue` set up for the frames of one scheme."""

import sys
from collections.abc import Callable
from functools import partial

from ura.codebooks import codebook_for
from ura.parallel.job_queue import JobQueue
from ura.parallel.threads import available_cores
from ura.parallel.workers import Outcome
from ura.scheme import AnyScheme


def decoder_queue(
    scheme: AnyScheme,
    deliver: Callable[[Outcome], None],
    depth: int,
    threads: int | None,
    detector: object,
) -> JobQueue:
    """A queue on `threads` cores, or all. A user's own detector stays in the user's process."""
    workers = (threads or available_cores()) if isinstance(detector, str) else 1
    return JobQueue(deliver, depth, workers, partial(_load, scheme))


def _load(scheme: AnyScheme) -> None:
    """A process that finds this function has imported the receivers of `ura.air` with it."""
    sys.modules.setdefault("dask", None)  # type: ignore[arg-type]  # pyFFTW would load it, slowly.
    codebook_for(scheme)
