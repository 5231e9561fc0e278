"""The receiver: the antennas' samples to messages."""

from functools import partial

import pmt
from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.decoding_block import DecodingBlock
from gnuradio.ura.support.frame_tags import frame_starts
from gnuradio.ura.support.framer import Framer
from gnuradio.ura.support.pdus import PACKET_LEN

import ura
from ura import limits
from ura.decoder import check_options
from ura.detection.base import Detector
from ura.numerics.arrays import ComplexArray
from ura.scheme import AnyScheme, check_scheme


class receiver(DecodingBlock):
    """Decodes each frame, and publishes a PDU per message and a report per frame.

    Frames start at sample 0, or at a `frame_start` tag on the first input. `users`, `detector`,
    `refine` and `threads` are those of `ura.decode`.

    Args:
        vector: One input of `antennas`-long vectors in place of a stream for each antenna.
        live: True for a radio: never wait, and drop the frames that find `queue_frames`
            others waiting. False holds the source back and loses nothing.
        wait_for_tag: Ignore the samples before the first `frame_start` tag.
    """

    def __init__(
        self,
        scheme: AnyScheme,
        antennas: int,
        *,
        users: int | None = None,
        detector: str | Detector = "hygamp",
        refine: bool = True,
        threads: int | None = None,
        vector: bool = False,
        live: bool = False,
        queue_frames: int = 4,
        wait_for_tag: bool = False,
    ) -> None:
        length = check_scheme(scheme).frame_length
        antennas = limits.check_antennas(antennas, length)
        check_options(users, detector, refine, threads)
        ports = AntennaPorts(antennas, vector)
        super().__init__("ura_receiver", ports, scheme, live, queue_frames, threads, detector)
        self._decode = partial(
            ura.decode, scheme, users=users, detector=detector, refine=refine, threads=threads
        )
        self._new_framer = partial(Framer, antennas, length, wait_for_tag)
        self._length = pmt.from_long(length)
        self.begin_stream()

    def begin_stream(self) -> None:
        self._framer = self._new_framer()
        self._seeking = False

    def resume_stream(self) -> None:
        # Samples may be gone, so for once a transmitter's length tag also marks a frame.
        self._seeking = True

    def wanted(self) -> int:
        return self._framer.missing

    def accept(self, samples: ComplexArray, offset: int) -> None:
        first = 0
        for position, number in self._frame_starts(offset, samples.shape[1]):
            self._framer.add(samples[:, first:position])
            if (cut := self._framer.restart(number)) is not None:
                self.refuse(cut, "the next frame_start tag cut it short")
            first = position
        if complete := self._framer.add(samples[:, first:]):
            self.submit(complete[0], partial(self._decode, complete[1]))

    def stop(self) -> bool:
        if self._framer.filled and self.detail().done():
            self.warn_once(
                f"the stream ended {self._framer.missing} samples before the end of frame "
                f"{self._framer.number}, which is not decoded"
            )
        return super().stop()

    def _frame_starts(self, offset: int, count: int) -> list[tuple[int, int | None]]:
        """Where frames start within a range of the stream, and their numbers where given."""
        tags = self.get_tags_in_range(0, offset, offset + count)
        starts = frame_starts(tags, offset)
        if self._seeking and not starts:
            lengths = (tag for tag in tags if pmt.eq(tag.key, PACKET_LEN))
            marks = {tag.offset - offset for tag in lengths if pmt.eqv(tag.value, self._length)}
            starts = [(mark, None) for mark in sorted(marks)]
        self._seeking &= not starts
        return starts
