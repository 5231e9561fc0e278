"""The samples of one file, addressed by their index in the stream that the radio gave."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import numpy as np

from ura.air import FreeRunning, Waveform
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.recordings.storage.datatypes import Datatype
from ura.recordings.storage.folders import File, reading
from ura.scheme import AnyScheme


class Span(NamedTuple):
    """The sample indices from `start` up to, but without, `stop`."""

    start: int
    stop: int


class Segment(NamedTuple):
    """Samples from index `start` up to `stop`, stored in a row from `byte` on."""

    start: int
    stop: int
    byte: int


@dataclass(frozen=True)
class Facts:
    """What a file says about its samples.

    Attributes:
        frame_starts: The frame's number, by the index of the sample at which it starts.
        breaks: Indices before which an unknown number of samples was lost.
        guessed_type: True if nothing stated the sample type.
        from_array: True if NumPy stored the type, which then cannot be wrong.
        shift: Where the signal's centre lies, in Hz above `frequency`.
        notes: Oddities that did not stop the file from being read. Reading may add more.
        times: When a sample was taken, in seconds since the epoch, by its index.
    """

    scheme: AnyScheme | None = None
    waveform: Waveform | FreeRunning | None = None
    sample_rate: float | None = None
    frequency: float | None = None
    frame_starts: dict[int, int] = field(default_factory=dict)
    breaks: frozenset[int] = frozenset()
    guessed_type: bool = False
    from_array: bool = False
    shift: float | None = None
    notes: list[str] = field(default_factory=list)
    times: dict[int, float] = field(default_factory=dict)


class Stream(ABC):
    """Some antennas' samples. `spans` are in order, and the first tells where the stream starts."""

    def __init__(self, name: str, antennas: int, spans: list[Span], facts: Facts) -> None:
        self.name = name
        self.antennas = antennas
        self.spans = spans
        self.facts = facts
        self.resources = ExitStack()

    @abstractmethod
    def read(self, start: int, count: int) -> ComplexArray:
        """(antennas, count) samples, all of which lie in `spans`."""

    def rest(self) -> None:  # noqa: B027
        """Close what the next `read` can open again."""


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


class _FileStream(Stream):
    def __init__(
        self, file: File, datatype: Datatype, antennas: int, spans: list[Span], facts: Facts
    ) -> None:
        super().__init__(file.name, antennas, spans, facts)
        self.file = file
        self.datatype = datatype
        self._handle: IO[bytes] | None = None

    def rest(self) -> None:
        self.resources.close()
        self._handle = None

    def _samples(self, byte: int, count: int) -> ComplexArray:
        size = count * self.datatype.size
        with reading(self.name):
            if self._handle is None:
                self._handle = self.file.open(self.resources)
            self._handle.seek(byte)
            data = self._handle.read(size)
        if len(data) < size:
            raise UraError(f"{self.name} ends early; it is damaged, or it changed while being read")
        return self.datatype.decode(data)


class Interleaved(_FileStream):
    """A file with a sample of each antenna in turn."""

    def __init__(
        self,
        file: File,
        datatype: Datatype,
        antennas: int,
        segments: Sequence[Segment],
        facts: Facts,
    ) -> None:
        super().__init__(file, datatype, antennas, [Span(s.start, s.stop) for s in segments], facts)
        self._segments = segments

    def head(self, count: int) -> bytes:
        """The first bytes that hold samples, `count` at most."""
        start, stop, byte = self._segments[0]
        with reading(self.name), ExitStack() as stack:
            handle = self.file.open(stack)
            handle.seek(min(byte, self.file.size))
            return handle.read(min(count, (stop - start) * self.antennas * self.datatype.size))

    def read(self, start: int, count: int) -> ComplexArray:
        pieces = []
        stop = start + count
        while start < stop:
            segment = self._segments[bisect_right(self._segments, start, key=lambda s: s.stop)]
            length = min(stop, segment.stop) - start
            byte = segment.byte + (start - segment.start) * self.antennas * self.datatype.size
            pieces.append(self._samples(byte, length * self.antennas))
            start += length
        samples = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        return samples.reshape(count, self.antennas).T


class Planar(_FileStream):
    """A file that holds a (blocks, antennas, samples) array in row order, from `byte` on."""

    def __init__(self, file: File, datatype: Datatype, shape: Sequence[int], byte: int) -> None:
        blocks, antennas, self._length = shape
        super().__init__(file, datatype, antennas, [Span(0, blocks * self._length)], Facts())
        self._byte = byte

    def read(self, start: int, count: int) -> ComplexArray:
        samples = np.empty((self.antennas, count), np.complex64)
        done = 0
        while done < count:
            block, first = divmod(start + done, self._length)
            length = min(count - done, self._length - first)
            for antenna, row in enumerate(samples):
                index = (block * self.antennas + antenna) * self._length + first
                byte = self._byte + index * self.datatype.size
                row[done : done + length] = self._samples(byte, length)
            done += length
        return samples
