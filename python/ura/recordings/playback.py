"""A recording as the stream that its radio gave, for a flowgraph."""

from collections.abc import Iterator
from contextlib import closing
from itertools import chain, count, islice
from typing import Any, NamedTuple

import numpy as np

from ura import limits
from ura.air.bare.framer import Framer
from ura.air.kinds import front_end_for
from ura.air.receiving import Chunk, Decoding, Reading, Receiver
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.recordings.readings import readings_of
from ura.recordings.recording import Recording
from ura.scheme import AnyScheme

_PROBED_CHUNKS = 16


class Piece(NamedTuple):
    """Some (antennas, count) samples. There may be none, while a pipe is silent.

    Attributes:
        resumes: Whether they are the first, or the first after a gap.
        position: If so, where they lie in the stream; None after a gap of unknown length.
        frame: The number of the frame that they are, if they are one.
        utc: When they began, where a recording of raw samples states it.
    """

    samples: ComplexArray
    resumes: bool = False
    position: int | None = None
    frame: int | None = None
    utc: float | None = None


class Playback:
    """Cuts a recording into frames where they lie back to back, and takes out any stored shift.

    Args:
        scheme: For a recording that stores none. If it does store one, the two must agree.

    Attributes:
        scheme, sample_rate, frequency: Those of the pieces, or None.
    """

    def __init__(self, recording: Recording, scheme: AnyScheme | None) -> None:
        if None not in (scheme, recording.scheme) and scheme != recording.scheme:
            raise UraError(f"{recording.name} was made with {recording.scheme}, not {scheme}")
        self._recording, self.scheme = recording, scheme or recording.scheme
        if self.scheme is not None:
            limits.check_antennas(recording.antennas, self.scheme.frame_length)
        self.sample_rate, self.frequency = recording.sample_rate, recording.frequency
        self._front_end, self._note = None, ""
        self._nothing = np.zeros((recording.antennas, 0), np.complex64)
        if recording.waveform is not None:
            waveform, reading = recording.waveform, _right_reading(recording, recording.waveform)
            self.sample_rate, self._note = reading.rate or waveform.sample_rate, reading.note
            if shift := recording.shift:
                self._front_end = front_end_for(
                    waveform, recording.antennas, self.sample_rate, shift
                )
                self.sample_rate = waveform.sample_rate
                self.frequency = self.frequency and self.frequency + shift

    @property
    def notes(self) -> list[str]:
        """Oddities of the files, a line each."""
        return self._recording.notes + [self._note] * bool(self._note)

    def pieces(self, repeat: bool) -> Iterator[Piece]:
        """The stream. If it is repeated, positions and frame numbers go on rising."""
        runs, next_frame = self._recording.runs, 0
        framed = self.scheme is not None and self._recording.waveform is None
        for lap in count():
            played, frames_before = False, next_frame
            for piece in self._frames() if framed else self._raw():
                if piece.frame is not None:
                    next_frame = frames_before + piece.frame + 1
                    piece = piece._replace(frame=next_frame - 1)
                if piece.position is not None:
                    piece = piece._replace(
                        position=self._place(lap * runs[-1].stop + piece.position)
                    )
                played |= bool(piece.samples.size)
                yield piece
            if not (repeat and played):
                return

    def _place(self, position: int) -> int:
        if self._front_end is None:
            return position
        return round(position * self._front_end.sample_rate / self._front_end.radio_rate)

    def _raw(self) -> Iterator[Piece]:
        front_end, position = self._front_end, 0
        due: dict[str, Any] = {"resumes": True, "position": 0}  # For the next samples to come out.
        for chunk in self._recording.source():
            chunk = chunk or Chunk(self._nothing)
            position += chunk.lost or 0
            if chunk.lost != 0:
                yield from self._filtered_to_the_end()
                due = {"resumes": True, "position": None if chunk.lost is None else position}
            due |= {} if chunk.utc is None else {"utc": chunk.utc}
            position += chunk.samples.shape[1]
            samples = front_end.push(chunk.samples) if front_end else chunk.samples
            yield Piece(samples, **(due if samples.size else {}))
            due = {} if samples.size else due
        yield from self._filtered_to_the_end()

    def _filtered_to_the_end(self) -> Iterator[Piece]:
        if self._front_end is not None:
            yield Piece(self._front_end.finish())
            self._front_end.reset()

    def _frames(self) -> Iterator[Piece]:
        """After a gap, output resumes with the next frame.

        One that is cut short is numbered only if it was marked, since it may be just a pause.
        """
        assert self.scheme is not None
        length = self.scheme.frame_length
        framer, position = Framer(self._recording.antennas, length), 0
        resumes, known, marked = True, True, False

        def piece(samples: ComplexArray, number: int | None, end: int) -> Piece:
            nonlocal resumes, marked
            start = end - samples.shape[1] if resumes and known else None
            made, resumes, marked = Piece(samples, resumes, start, number), False, False
            return made

        for chunk in chain(self._recording.source(length), [Chunk(self._nothing, lost=None)]):
            chunk = chunk or Chunk(self._nothing)
            if framer.filled and (chunk.lost != 0 or chunk.starts_frame):
                yield piece(framer.rest.copy(), framer.number if marked else None, position)
            if chunk.lost != 0:
                framer.interrupt()
                resumes, known = True, chunk.lost is not None
            if chunk.starts_frame:
                framer.restart(chunk.frame)
                marked = True
            position += (chunk.lost or 0) + chunk.samples.shape[1]
            for number, samples, left in framer.add(chunk.samples):
                yield piece(samples, number, position - left)
            if self._recording.piped:
                yield Piece(self._nothing)


def _right_reading(recording: Recording, waveform: Any) -> Reading:
    """Where the stated rate is in doubt, the start of a file settles it."""
    readings, antennas = readings_of(recording, waveform), recording.antennas
    if recording.piped or not readings[1:]:
        return readings[0]
    with closing(Receiver(readings, antennas, Decoding(threads=1))) as receiver:
        for chunk in filter(None, islice(recording.source(), _PROBED_CHUNKS * antennas)):
            if not receiver.settled:
                receiver.push(chunk)
        if not receiver.settled:
            receiver.finish(explain=False)
    return next(each for each in readings if each.rate == receiver.pipeline.reading.rate)
