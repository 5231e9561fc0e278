"""Recordings that arrive on standard input or FIFOs, and can be read only once, in order."""

import time
from collections.abc import Iterator, Sequence

from ura.air.receiving import Chunk
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.recordings.recording import CHUNK_SAMPLES, Recording, Run
from ura.recordings.storage.cursors import PipeCursor
from ura.recordings.storage.streams import TO_THE_END, Layout, Span, Stream

_WAIT_SECONDS = 0.05


class PipeStream(Stream):
    """The samples of one pipe, which can be taken only in order."""

    def __init__(self, cursor: PipeCursor, layout: Layout) -> None:
        stated, self._stretches = layout
        super().__init__(**vars(stated))
        self.cursor, self.spans, self.head = cursor, [Span(0, TO_THE_END, self._take)], self._head
        self._held, self._left, self.ended = bytearray(), 0, False

    @property
    def waiting(self) -> int:
        """Whole samples that have arrived, and have not been taken."""
        return len(self._held) // self.row

    def pump(self, seconds: float = 0) -> None:
        """Take in what has been written, and wait up to `seconds` if that is nothing."""
        if not self.ended:
            self.cursor.fill(0 if self.cursor.waiting else seconds)
        while self.cursor.waiting and not self.ended:
            if self._left:
                data = self.cursor.take(min(self._left, self.cursor.waiting))
                self._held += data
                self._left -= len(data)
            elif stretch := next(self._stretches, None):
                self._left = stretch.size
                note = f"{self.name} has gaps, which only a file can place; samples run on"
                if stretch.lost != 0 and note not in self.notes:
                    self.notes.append(note)
            else:
                self.ended = True
        self.ended |= self.cursor.ended

    def _head(self, count: int) -> bytes:
        self.pump()
        return bytes(self._held[:count])

    def _take(self, _: int, count: int) -> ComplexArray:
        samples = self.datatype.decode(bytes(self._held[: count * self.row]))
        del self._held[: count * self.row]
        return samples.reshape(count, self.antennas).T


class PipedRecording(Recording):
    """A recording whose length is known only at its end. `runs` and `samples` grow as it is read.

    While nothing arrives, `source` yields None 20 times a second, so that the caller can hand over
    its results, or stop.
    """

    piped = True
    _streams: Sequence[PipeStream]

    def read(self, start: int, count: int) -> ComplexArray:
        raise UraError(f"{self.name} is a pipe, so its samples come only in order: use `source`")

    def source(self, frame_length: int | None = None) -> Iterator[Chunk | None]:
        if self.samples:
            raise UraError(f"{self.name} is a pipe, and can be read only once")
        cursor, waits, start = self._streams[0].cursor, 0, -self._first_index
        while (count := self._await(-start if start < 0 else TO_THE_END)) is not None:
            samples = self._as_stored(start, count) if count else None
            start += count
            if samples is None or start <= 0:
                yield None
                continue
            self.runs = [Run(0, start, 0, None)]
            # Only samples that were waited for are known to have just arrived.
            arrival, waits = time.time() if cursor.waits > waits else None, cursor.waits
            yield Chunk(samples, arrival=arrival)

    def hang_up(self) -> None:
        """End the recording with what has been written so far."""
        for pipe in self._streams:
            pipe.cursor.fill()
            pipe.cursor.ended = True

    def _runs(self) -> list[Run]:
        return [Run(0, 0, 0, None)]

    def _await(self, most: int) -> int | None:
        """How many samples every pipe now has, up to `most`. None at the end."""
        most = min(most, CHUNK_SAMPLES // self.antennas)
        for pipe in self._streams:
            if pipe.waiting < most:
                pipe.pump(0 if pipe.waiting else _WAIT_SECONDS)
            if not pipe.waiting:
                return None if pipe.ended else 0
        return min(most, *(pipe.waiting for pipe in self._streams))
