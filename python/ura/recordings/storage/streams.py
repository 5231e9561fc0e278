"""The samples of one file, addressed by their index in the stream that the radio gave."""

from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ura import limits
from ura.air import FreeRunning, Waveform
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.recordings.storage.cursors import Cursor
from ura.recordings.storage.datatypes import Datatype
from ura.recordings.storage.folders import File, spliced
from ura.scheme import AnyScheme

TO_THE_END = 2**62


class Span(NamedTuple):
    """Samples from index `start` up to `stop`, which are stored in a row.

    Attributes:
        read: Gives (antennas, count) of them, from so many after `start` on.
        broken: Whether an unknown number of samples was lost before them.
        frame: The number of the frame that is marked as starting with them.
        time: When the first was taken, in seconds since the epoch.
    """

    start: int
    stop: int
    read: Callable[[int, int], ComplexArray]
    broken: bool = False
    frame: int | None = None
    time: float | None = None


@dataclass
class Stream:
    """Some antennas' samples, and what their file says about them.

    Attributes:
        shift: Where the signal's centre lies, in Hz above `frequency`.
        guessed_type: True if nothing stated the `datatype`.
        notes: Oddities that did not stop the file from being read. Reading may add more.
        spans: They are in order, and the first tells where the stream starts.
        head: Gives the samples' first bytes, at most so many, if they may not be of `datatype`.
    """

    name: str
    antennas: int
    datatype: Datatype
    scheme: AnyScheme | None = None
    waveform: Waveform | FreeRunning | None = None
    shift: float | None = None
    sample_rate: float | None = None
    frequency: float | None = None
    guessed_type: bool = False
    notes: list[str] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)
    head: Callable[[int], bytes] | None = None

    @property
    def row(self) -> int:
        """Bytes that hold one sample of every antenna."""
        return self.antennas * self.datatype.size

    def add_span(self, file: File, byte: int, start: int, length: int, *marks: Any) -> None:
        """Add samples that a file interleaves from `byte` on. `marks` are the rest of a `Span`."""
        self.spans.append(Span(start, start + length, partial(self._fetch, file, byte), *marks))
        self.head = self.head or (lambda count: file.read(byte, min(count, length * self.row)))

    def read(self, start: int, count: int) -> ComplexArray:
        """(antennas, count) samples, which must all lie in `spans`."""
        pieces, stop = [], start + count
        while start < stop:
            place = bisect_right(self.spans, start, key=lambda span: span.stop)
            if place == len(self.spans) or (span := self.spans[place]).start > start:
                raise UraError(f"{self.name} does not hold the sample of index {start:,}")
            pieces.append(span.read(start - span.start, min(stop, span.stop) - start))
            start = span.stop
        return np.concatenate(pieces, axis=1) if pieces[1:] else pieces[0]

    def _fetch(self, file: File, byte: int, first: int, count: int) -> ComplexArray:
        row = self.row
        data = file.read(byte + first * row, count * row)
        if len(data) < count * row:
            raise UraError(f"{file.name} ends early; it is damaged, or it changed while being read")
        return self.datatype.decode(data).reshape(count, self.antennas).T


def hertz(value: object) -> float | None:
    """A header's rate or frequency. Decoding may need neither, so an unusable one is absent."""
    if isinstance(value, int | float) and 1e-3 <= value <= limits.MAX_HERTZ:
        return float(value)
    return None


def joined(name: str, parts: Sequence[Stream]) -> Stream:
    """Each part starts where the one before it ends, or later if its own indices say so."""
    first, whole, spans = parts[0], agreed(parts, "parts"), list[Span]()
    for part in parts:
        if part.antennas != first.antennas:
            raise UraError(
                f"{first.name} holds {first.antennas} antennas and {part.name} holds "
                f"{part.antennas}, so they are not parts of one recording"
            )
        move = max(spans[-1].stop - part.spans[0].start, 0) if spans else 0
        spans += [s._replace(start=s.start + move, stop=s.stop + move) for s in part.spans]
    notes = [note for part in parts for note in part.notes]
    return replace(whole, name=name, notes=notes, spans=spans, head=first.head)


def agreed(streams: Sequence[Stream], relation: str) -> Stream:
    """What the streams state of the signal, as one with no samples, or an error if they differ.

    Args:
        relation: What they should be of one recording: "antennas" or "parts".
    """
    first, facts = streams[0], dict[str, Any](guessed_type=any(s.guessed_type for s in streams))
    for fact in ("scheme", "waveform", "sample_rate", "shift"):
        stating = [stream for stream in streams if getattr(stream, fact) is not None]
        facts[fact] = getattr(stating[0], fact) if stating else None
        if other := next((each for each in stating if getattr(each, fact) != facts[fact]), None):
            raise UraError(
                f"{stating[0].name} and {other.name} differ in their "
                f"{fact.replace('_', ' ')}, so they are not {relation} of one recording"
            )
    return Stream(first.name, first.antennas, first.datatype, frequency=first.frequency, **facts)


class Stretch(NamedTuple):
    """`size` bytes of samples, after `lost` bytes that the radio dropped (None: unknown)."""

    size: int
    lost: int | None = 0


Layout = tuple[Stream, Iterator[Stretch]]
"""What the start of a file says, as a stream with no spans yet, and where the samples lie. Each
stretch starts where the file's cursor stands when it is yielded. Its consumer moves the cursor past
it before asking for the next."""


def laid_out(cursor: Cursor, layout: Layout, frame: int) -> Stream:
    """Walk the rest of a file's headers, and return the samples between them.

    Args:
        frame: Samples in a frame. If the gaps part only whole frames, each starts one afresh.
    """
    stream, stretches = layout
    firsts, sizes, stored = array("q"), array("q"), 0
    edges, losses = [0], list[int | None]([0])  # Each span's first byte, and those lost before it.
    for stretch in stretches:
        if len(sizes) >= limits.MAX_SEGMENTS:
            raise UraError(f"{cursor.name} is past the limit of {limits.MAX_SEGMENTS:,} headers")
        if stretch.lost != 0 and stored:
            edges.append(stored)
            losses.append(stretch.lost)
        firsts.append(cursor.position)
        sizes.append(cursor.skip(stretch.size))
        stored += sizes[-1]
    samples = spliced(cursor.name, [cursor.file] * len(sizes), firsts, sizes)
    lengths = [(end - byte) // stream.row for byte, end in pairwise([*edges, stored])]
    start, framed = 0, all(length % frame == 0 for length in lengths)
    for byte, lost, length in zip(edges, losses, lengths):
        start += (lost or 0) // stream.row
        number = -(-start // frame) if framed and byte else None
        stream.add_span(samples, byte, start, length, lost is None, number)
        start += length
    return stream
