"""The receiver: the antennas' samples to messages."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio.ura.support.pdus import frame_starts, whole_of
from gnuradio.ura.support.receiving_block import ReceivingBlock

from ura.air.receiving import Chunk, Decoding, Reading
from ura.files.array_file import AnyArray
from ura.numerics.arrays import ComplexArray
from ura.scheme import AnyScheme, check_scheme


class receiver(ReceivingBlock):
    """Decodes each frame, and publishes a PDU per message and a report per frame.

    Frames start at sample 0, or at a `frame_start` tag on the first input. `threads` and the
    `options` are those of `ura.decode`: `users`, `detector`, `stitcher`, `refine` and `max_doubt`.

    Args:
        vector: One input of `antennas`-long vectors in place of a stream for each antenna.
        live: True for a radio: never wait, and drop the frames that find `queue_frames`
            others waiting. False holds the source back and loses nothing.
        wait_for_tag: Ignore the samples before the first `frame_start` tag.
        array: A `ura.AntennaArray` or its file, to give each PDU a `bearing`.
    """

    ports = "messages", "frames", "details"

    def __init__(
        self,
        scheme: AnyScheme,
        antennas: int,
        *,
        threads: int | None = None,
        vector: bool = False,
        live: bool = False,
        queue_frames: int = 4,
        wait_for_tag: bool = False,
        array: AnyArray = None,
        **options: Any,
    ) -> None:
        decoding = Decoding(threads, None, live, True, queue_frames, wait_for_tag, options)
        reading = Reading(check_scheme(scheme))
        super().__init__("ura_receiver", antennas, vector, reading, decoding, array)
        self._length, self._seeking = scheme.frame_length, False

    def begin_stream(self) -> None:
        super().begin_stream()
        self._seeking = False

    def resume_stream(self) -> None:
        super().resume_stream()
        # Samples may be gone, so for once a transmitter's length tag also marks a frame.
        self._seeking = True

    def chunks(self, samples: ComplexArray, offset: int) -> Iterator[Chunk]:
        tags = self.get_tags_in_range(0, offset, offset + samples.shape[1])
        starts = frame_starts(tags, offset)
        if self._seeking and not starts:
            lengths = (tag for tag in tags if str(tag.key) == "packet_len")
            marks = (tag.offset - offset for tag in lengths if whole_of(tag.value) == self._length)
            starts = dict.fromkeys(sorted(marks))
        self._seeking &= not starts
        unmarked, *frames = np.split(samples, list(starts), axis=1)
        if unmarked.size:
            yield Chunk(unmarked)
        for frame, number in zip(frames, starts.values()):
            yield Chunk(frame, starts_frame=True, frame=number)
