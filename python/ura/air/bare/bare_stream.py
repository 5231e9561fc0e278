"""The decoder of bare frames."""

from functools import partial

from numpy.typing import ArrayLike

import ura
from ura import limits
from ura.air.bare.framer import Framer
from ura.air.decoders import Decoding
from ura.air.frame_stream import CUT, ENDED, FrameResult, FrameStream
from ura.numerics.samples import complex_rows
from ura.scheme import AnyScheme


class BareStream(FrameStream):
    """Frames lie back to back, from sample 0 or from each `mark`. After a gap, it awaits one."""

    def __init__(self, scheme: AnyScheme, antennas: int, decoding: Decoding) -> None:
        self.framer = Framer(antennas, scheme.frame_length, decoding.wait_for_mark)
        super().__init__(scheme, decoding)
        self._decode, self._length = partial(ura.decode, scheme), scheme.frame_length
        self._broken = False

    def mark(self, number: int | None) -> None:
        """Note that a frame starts at the next sample. None: the one after the last."""
        if self._broken and number is not None:
            for vanished in range(self.framer.number, number)[: limits.MAX_QUEUE_FRAMES]:
                self._lose(vanished, CUT)
        self._broken = False
        if (cut := self.framer.restart(number)) is not None:
            self._lose(cut, "the next frame_start tag cut it short")

    def push(self, y: ArrayLike) -> list[FrameResult]:
        samples = complex_rows(y)
        self.position += samples.shape[1]
        for number, frame, left in self.framer.add(samples):
            start = self.position - left - self._length
            self._submit(number, partial(self._decode, frame), start=start)
        return self._collect()

    def gap(self, missing: int | None) -> list[FrameResult]:
        self.position += missing or 0
        self._broken = True
        if (cut := self.framer.interrupt()) is not None:
            self._lose(cut, CUT)
        return self._collect()

    def finish(self) -> list[FrameResult]:
        short = self.framer.missing
        if (cut := self.framer.interrupt()) is not None:
            self._lose(cut, f"{ENDED} {short} samples before the end of frame {cut}")
        return self._collect(everything=True)
