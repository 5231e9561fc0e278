"""Cuts a stream of any chunk sizes into numbered frames."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from ura import limits
from ura.air.chunks import Chunk
from ura.numerics.arrays import ComplexArray

Cutter = Literal["gap", "mark", "end"]


class Framed(NamedTuple):
    """A frame's (antennas, count) samples, or as many as came.

    Attributes:
        start: Where in the stream they begin, with the samples that gaps are known to have missed.
        marked: Whether a mark announced it. If none did, what a mark cuts short is only a pause.
        cut_by: What came before its last sample, unless it is whole.
    """

    number: int
    start: int
    samples: ComplexArray
    marked: bool
    cut_by: Cutter | None = None


class Framer:
    """Frames follow each other from sample 0, or from each mark. After a gap, it awaits one.

    Attributes:
        position: Samples so far, with those that gaps are known to have missed.
    """

    def __init__(self, antennas: int, length: int, wait_for_mark: bool = False) -> None:
        self._shape = (limits.check_antennas(antennas, length), length)
        self._samples = np.empty(self._shape, np.complex64)
        self._running, self._marked, self._broken = not wait_for_mark, False, False
        self.position = self._number = self._filled = 0

    @property
    def missing(self) -> int:
        """Samples that would complete the frame."""
        return self._shape[1] - self._filled

    def push(self, chunk: Chunk) -> Iterator[Framed]:
        """Yield each frame that a chunk completes or cuts short, and any that a gap took whole."""
        if chunk.lost != 0:
            yield from self.interrupt("gap")
            self.position += chunk.lost or 0
        if chunk.starts_frame:
            yield from self._restart(chunk.frame)
        samples = chunk.samples
        while self._running and samples.shape[1]:
            part, samples = samples[:, : self.missing], samples[:, self.missing :]
            self._samples[:, self._filled :][:, : part.shape[1]] = part
            self._filled += part.shape[1]
            self.position += part.shape[1]
            if not self.missing:
                yield self._take(None)
        self.position += samples.shape[1]

    def interrupt(self, cause: Cutter = "end") -> list[Framed]:
        """Wait for a mark, and return a frame that this cuts short."""
        self._running, self._broken = False, True
        return [self._take(cause)] if self._filled else []

    def _restart(self, number: int | None) -> Iterator[Framed]:
        if self._filled:
            yield (cut := self._take("mark"))
            self._number = cut.number + cut.marked  # A pause uses up no number.
        if number is not None:
            vanished = range(self._number, number) if self._broken else range(0)
            for each in vanished[: limits.MAX_QUEUE_FRAMES]:
                yield Framed(each, self.position, self._samples[:, :0], True, "gap")
            self._number = number
        self._running, self._marked, self._broken = True, True, False

    def _take(self, cut_by: Cutter | None) -> Framed:
        samples, start = self._samples[:, : self._filled], self.position - self._filled
        framed = Framed(self._number, start, samples, self._marked, cut_by)
        self._samples, self._filled = np.empty_like(self._samples), 0
        self._number, self._marked = self._number + 1, False
        return framed
