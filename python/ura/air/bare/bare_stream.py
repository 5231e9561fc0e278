"""The decoder of bare frames."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import ura
from ura.air.bare.framer import Framed, Framer
from ura.air.chunks import Chunk
from ura.air.decoders import Decoding
from ura.air.frame_stream import CUT, ENDED, LOST, FrameResult, FrameStream
from ura.numerics.samples import complex_rows
from ura.parallel.workers import JobResult
from ura.scheme import AnyScheme

_OVERTAKEN = JobResult(LOST, "overtaken", "the next frame_start tag cut it short")


class BareStream(FrameStream):
    """Frames lie back to back, from sample 0 or from each `mark`. After a gap, it awaits one."""

    def __init__(self, scheme: AnyScheme, antennas: int, decoding: Decoding) -> None:
        self._framer = Framer(antennas, scheme.frame_length, decoding.wait_for_mark)
        super().__init__(scheme, decoding)
        self._nothing = np.zeros((antennas, 0), np.complex64)

    @property
    def wanted(self) -> int:
        return self._framer.missing

    def mark(self, number: int | None) -> None:
        self._hand_over(self._framer.push(Chunk(self._nothing, starts_frame=True, frame=number)))

    def push(self, y: ArrayLike) -> list[FrameResult]:
        self._hand_over(self._framer.push(Chunk(complex_rows(y))))
        return self._collect()

    def gap(self, missing: int | None) -> list[FrameResult]:
        self._hand_over(self._framer.push(Chunk(self._nothing, lost=missing)))
        return self._collect()

    def finish(self) -> list[FrameResult]:
        self._hand_over(self._framer.interrupt())
        return self._collect(everything=True)

    def _hand_over(self, frames: Iterable[Framed]) -> None:
        for number, start, samples, marked, cut_by in frames:
            if cut_by is None:
                job = partial(ura.decode, self._scheme, samples)
                self._submit(number, job, samples, start=start)
            elif cut_by == "end":
                short = self._scheme.frame_length - samples.shape[1]
                reason = f"the stream ended {short} samples before the end of frame {number}"
                self._lose(number, JobResult(LOST, ENDED, reason))
            elif cut_by == "gap" or marked:
                self._lose(number, CUT if cut_by == "gap" else _OVERTAKEN)
        self.position = self._framer.position
