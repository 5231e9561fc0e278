"""A recording at its true rate, as a radio would give it."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ura.air.chunks import Chunk

READ_SECONDS = 0.02
"""Of samples in one chunk: enough to make Python's cost small."""
BUFFER_SECONDS = 1.0
"""Samples that have waited this long for their reader are dropped, as in a radio's overflow."""


def paced(chunks: Iterable[Chunk], rate: float) -> Iterator[Chunk]:
    """Give each part once its time has come, with its `arrival` in place of any stored time.

    The first is due at once. A gap is kept in the samples' count, but is not waited out.
    """
    due, step = 0.0, max(round(READ_SECONDS * rate), 1)
    lost: int | None = 0
    for chunk in chunks:
        due = due or time.monotonic()
        lost = None if lost is None or chunk.lost is None else lost + chunk.lost
        if not chunk.samples.size:  # A pipe is silent.
            yield Chunk(chunk.samples)
        for first in range(0, chunk.samples.shape[1], step):
            samples = chunk.samples[:, first : first + step]
            late, due = time.monotonic() - due, due + samples.shape[1] / rate
            if late > (BUFFER_SECONDS if lost == 0 else BUFFER_SECONDS / 2):
                lost = None if lost is None else lost + samples.shape[1]
                continue
            time.sleep(max(-late, 0))
            part = Chunk(samples, lost=lost, arrival=time.time() - max(late, 0))
            yield part if first else replace(part, frame=chunk.frame)
            lost = 0
