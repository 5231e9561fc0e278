"""The receiver: the antennas' samples to messages."""

from collections.abc import Iterator

import pmt
from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.frame_tags import frame_starts
from gnuradio.ura.support.pdus import PACKET_LEN
from gnuradio.ura.support.receiving_block import ReceivingBlock

from ura.air.receiving import Chunk, Decoding, Reading
from ura.detection.base import Detector
from ura.files.array_file import AnyArray
from ura.numerics.arrays import ComplexArray
from ura.scheme import AnyScheme, check_scheme
from ura.stitching import Stitcher


class receiver(ReceivingBlock):
    """Decodes each frame, and publishes a PDU per message and a report per frame.

    Frames start at sample 0, or at a `frame_start` tag on the first input. `users`, `detector`,
    `stitcher`, `refine`, `max_doubt` and `threads` are those of `ura.decode`.

    Args:
        vector: One input of `antennas`-long vectors in place of a stream for each antenna.
        live: True for a radio: never wait, and drop the frames that find `queue_frames`
            others waiting. False holds the source back and loses nothing.
        wait_for_tag: Ignore the samples before the first `frame_start` tag.
        array: A `ura.AntennaArray` or its file, to give each PDU a `bearing`.
    """

    def __init__(
        self,
        scheme: AnyScheme,
        antennas: int,
        *,
        users: int | None = None,
        detector: str | Detector = "hygamp",
        stitcher: str | Stitcher = "mixture",
        refine: bool = True,
        max_doubt: float | None = None,
        threads: int | None = None,
        vector: bool = False,
        live: bool = False,
        queue_frames: int = 4,
        wait_for_tag: bool = False,
        array: AnyArray = None,
    ) -> None:
        parts = {"detector": detector, "stitcher": stitcher}
        options = {"users": users, "refine": refine, "max_doubt": max_doubt, **parts}
        decoding = Decoding(threads, None, live, True, queue_frames, wait_for_tag, options)
        ports = AntennaPorts(antennas, vector)
        super().__init__("ura_receiver", ports, Reading(check_scheme(scheme)), decoding, array)
        self._length, self._seeking = pmt.from_long(scheme.frame_length), False

    def begin_stream(self) -> None:
        super().begin_stream()
        self._seeking = False

    def resume_stream(self) -> None:
        super().resume_stream()
        # Samples may be gone, so for once a transmitter's length tag also marks a frame.
        self._seeking = True

    def chunks(self, samples: ComplexArray, offset: int) -> Iterator[Chunk]:
        starts = self._frame_starts(offset, samples.shape[1])
        edges = [position for position, _ in starts] + [samples.shape[1]]
        if edges[0]:
            yield Chunk(samples[:, : edges[0]])
        for (first, number), stop in zip(starts, edges[1:]):
            yield Chunk(samples[:, first:stop], starts_frame=True, frame=number)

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
