"""Where the samples lie among the bytes of a raw, WAV or File Meta Sink file."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ura import limits
from ura.errors import UraError
from ura.recordings.storage.cursors import Cursor
from ura.recordings.storage.datatypes import Datatype
from ura.recordings.storage.folders import File, spliced
from ura.recordings.storage.streams import Facts, Segment, Stream, interleaved

TO_THE_END = 2**62


class Stretch(NamedTuple):
    """`size` bytes of samples, after `lost` bytes that the radio dropped (None: unknown)."""

    size: int
    lost: int | None = 0


@dataclass(frozen=True)
class Layout:
    """What the start of a file says.

    Attributes:
        stretches: Each starts where the file's cursor stands when it is yielded. Its consumer
            moves the cursor past it before asking for the next.
    """

    datatype: Datatype
    antennas: int
    facts: Facts
    stretches: Iterator[Stretch]

    @property
    def row(self) -> int:
        """Bytes that hold one sample of every antenna."""
        return self.antennas * self.datatype.size


def laid_out(file: File, cursor: Cursor, layout: Layout, frame: int) -> Stream:
    """Walk the rest of a file's headers, and return the samples between them.

    Args:
        frame: Samples in a frame. If the gaps part only whole frames, each starts one afresh.
    """
    firsts, sizes = array("q"), array("q")
    segments, facts, stored = [Segment(0, 0, 0)], layout.facts, 0
    for count, stretch in enumerate(layout.stretches):
        if count >= limits.MAX_SEGMENTS:
            raise UraError(f"{file.name} is past the limit of {limits.MAX_SEGMENTS:,} headers")
        if stretch.lost != 0 and stored:
            start = segments[-1].stop + (stretch.lost or 0) // layout.row
            segments.append(Segment(start, start, stored))
            if stretch.lost is None:
                facts.breaks.add(start)
        firsts.append(cursor.position)
        sizes.append(cursor.skip(stretch.size))
        stored += sizes[-1]
        start, _, byte = segments[-1]
        segments[-1] = Segment(start, start + (stored - byte) // layout.row, byte)
    samples = spliced(file.name, [file] * len(sizes), firsts, sizes)
    if all((stop - start) % frame == 0 for start, stop, _ in segments):
        facts.frame_starts = {start: -(-start // frame) for start, _, _ in segments[1:]}
    return interleaved(samples, layout.datatype, layout.antennas, segments, facts)
