"""The samples of one file, addressed by their index in the stream that the radio gave."""

from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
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


class Segment(NamedTuple):
    """Samples from index `start` up to `stop`, stored in a row from `byte` on."""

    start: int
    stop: int
    byte: int


class Span(NamedTuple):
    """Likewise, but `read` gives (antennas, count) of them, from so many after `start` on."""

    start: int
    stop: int
    read: Callable[[int, int], ComplexArray]


@dataclass
class Facts:
    """What a file says about its samples.

    Attributes:
        frame_starts: The frame's number, by the index of the sample at which it starts.
        breaks: Indices before which an unknown number of samples was lost.
        guessed_type: True if nothing stated the sample type.
        shift: Where the signal's centre lies, in Hz above `frequency`.
        notes: Oddities that did not stop the file from being read. Reading may add more.
        times: When a sample was taken, in seconds since the epoch, by its index.
    """

    scheme: AnyScheme | None = None
    waveform: Waveform | FreeRunning | None = None
    shift: float | None = None
    sample_rate: float | None = None
    frequency: float | None = None
    frame_starts: dict[int, int] = field(default_factory=dict)
    breaks: set[int] = field(default_factory=set)
    guessed_type: bool = False
    notes: list[str] = field(default_factory=list)
    times: dict[int, float] = field(default_factory=dict)


def hertz(value: object) -> float | None:
    """A header's rate or frequency. Decoding may need neither, so an unusable one is absent."""
    if isinstance(value, int | float) and 1e-3 <= value <= limits.MAX_HERTZ:
        return float(value)
    return None


@dataclass
class Stream:
    """Some antennas' samples. `spans` are in order, and the first tells where the stream starts.

    Attributes:
        head: Gives the samples' first bytes, at most so many, if they may not be of `datatype`.
    """

    name: str
    antennas: int
    spans: list[Span]
    facts: Facts
    datatype: Datatype | None = None
    head: Callable[[int], bytes] | None = None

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


def interleaved(
    file: File, datatype: Datatype, antennas: int, segments: Sequence[Segment], facts: Facts
) -> Stream:
    """A file with a sample of each antenna in turn."""
    row = antennas * datatype.size

    def read(byte: int, first: int, count: int) -> ComplexArray:
        data = file.read(byte + first * row, count * row)
        if len(data) < count * row:
            raise UraError(f"{file.name} ends early; it is damaged, or it changed while being read")
        return datatype.decode(data).reshape(count, antennas).T

    def head(count: int) -> bytes:
        start, stop, byte = segments[0]
        return file.read(byte, min(count, (stop - start) * row))

    spans = [Span(start, stop, partial(read, byte)) for start, stop, byte in segments]
    return Stream(file.name, antennas, spans, facts, datatype, head)


def joined(name: str, parts: Sequence[Stream]) -> Stream:
    """Each part starts where the one before it ends, or later if its own indices say so."""
    first, spans, facts = parts[0], list[Span](), agreed_facts(parts, "parts")
    for part in parts:
        if part.antennas != first.antennas:
            raise UraError(
                f"{first.name} holds {first.antennas} antennas and {part.name} holds "
                f"{part.antennas}, so they are not parts of one recording"
            )
        move = max(spans[-1].stop - part.spans[0].start, 0) if spans else 0
        spans += [Span(start + move, stop + move, read) for start, stop, read in part.spans]
        facts.frame_starts |= {index + move: n for index, n in part.facts.frame_starts.items()}
        facts.breaks |= {index + move for index in part.facts.breaks}
        facts.times |= {index + move: time for index, time in part.facts.times.items()}
    return Stream(name, first.antennas, spans, facts, first.datatype, first.head)


def agreed_facts(streams: Sequence[Stream], relation: str) -> Facts:
    """What the streams state of the signal, or an error if they differ.

    Args:
        relation: What they should be of one recording: "antennas" or "parts".
    """
    agreed: dict[str, Any] = {}
    for fact in ("scheme", "waveform", "sample_rate", "shift"):
        stating = [stream for stream in streams if getattr(stream.facts, fact) is not None]
        for stream in stating:
            if getattr(stream.facts, fact) != agreed.setdefault(fact, getattr(stream.facts, fact)):
                raise UraError(
                    f"{stating[0].name} and {stream.name} differ in their "
                    f"{fact.replace('_', ' ')}, so they are not {relation} of one recording"
                )
    return Facts(
        frequency=streams[0].facts.frequency,
        guessed_type=any(stream.facts.guessed_type for stream in streams),
        notes=[note for stream in streams for note in stream.facts.notes],
        **agreed,
    )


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
