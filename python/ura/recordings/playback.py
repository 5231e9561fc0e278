"""A recording as the stream that its radio gave, for a flowgraph."""

from collections.abc import Iterator
from contextlib import closing
from itertools import count, islice
from typing import Any, NamedTuple

from ura import limits
from ura.air.kinds import front_end_for
from ura.air.receiving import Decoding, Reading, Receiver
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.recordings.readings import readings_of
from ura.recordings.recording import Recording, Run
from ura.scheme import AnyScheme

_PROBED_CHUNKS = 16


class Piece(NamedTuple):
    """Some (antennas, count) samples. There may be none, while a pipe is silent.

    Attributes:
        resumes: Whether they are the first, or the first after a gap.
        position: If so, where they lie in the stream; None after a gap of unknown length.
        frame: The number of the frame that they are, if they are one.
    """

    samples: ComplexArray
    resumes: bool = False
    position: int | None = None
    frame: int | None = None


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
        for lap in count():
            played, frames_before = False, next_frame
            for run in runs:
                resumes = True
                for start, number, samples in self._cut(run):
                    if number is not None:
                        number += frames_before
                        next_frame = number + 1
                    if not samples.size or not resumes:
                        yield Piece(samples, frame=number)
                        continue
                    position = (
                        None if run.lost is None else self._place(lap * runs[-1].stop + start)
                    )
                    yield Piece(samples, True, position, number)
                    played, resumes = True, False
            if not (repeat and played):
                return

    def _place(self, position: int) -> int:
        if self._front_end is None:
            return position
        return round(position * self._front_end.sample_rate / self._front_end.radio_rate)

    def _cut(self, run: Run) -> Iterator[tuple[int, int | None, ComplexArray]]:
        """A run's pieces, each with the sample at which output starts, and any frame number."""
        recording = self._recording
        if self.scheme is not None and recording.waveform is None:
            yield from self._frames(run, self.scheme.frame_length)
            return
        stop = limits.MAX_SAMPLE_INDEX if recording.piped else run.stop
        if self._front_end is not None:
            self._front_end.reset()
        for chunk in recording.chunks(run.start, stop):
            yield run.start, None, self._front_end.push(chunk) if self._front_end else chunk
        if self._front_end is not None:
            yield run.start, None, self._front_end.finish()

    def _frames(self, run: Run, length: int) -> Iterator[tuple[int, int | None, ComplexArray]]:
        """Output starts with the first whole frame. One cut short at the end has no number."""
        recording = self._recording
        if recording.piped:
            position = 0
            for _, chunk in recording.pieces():
                yield 0, None, chunk[:, :0]
                while chunk.size:
                    number, into = divmod(position, length)
                    part, chunk = chunk[:, : length - into], chunk[:, length - into :]
                    yield 0, None if into else number, part
                    position += part.shape[1]
            return
        first, whole = run.frames(length)
        for number, start in enumerate(range(whole.start, run.stop, length), first):
            samples = recording.read(start, min(length, run.stop - start))
            yield start, number if start in whole or not whole else None, samples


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
