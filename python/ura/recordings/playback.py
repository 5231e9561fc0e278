"""A recording as the stream that its radio gave, and at that radio's pace."""

import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from typing import Any, Literal

import numpy as np

from ura import limits
from ura.air.bare.framer import Framer
from ura.air.chunks import Conversion
from ura.air.kinds import front_end_for
from ura.air.receiving import Chunk, Decoding, Reading, Receiver
from ura.detection.misfit import twin_of
from ura.errors import UraError
from ura.recordings.decoding import readings_of
from ura.recordings.recording import Recording
from ura.scheme import AnyScheme

_PROBED_CHUNKS = 16
_KEPT_SAMPLES = 1 << 25
"""A recording of so many on all antennas, or 270 MB, is read only once however often it repeats."""
READ_SECONDS = 0.02
"""Of samples in one chunk: enough to make Python's cost small."""
BUFFER_SECONDS = 1.0
"""Samples that have waited this long for their reader are dropped, as in a radio's overflow."""


class Playback:
    """Cuts a recording into frames where they lie back to back, and takes out any stored shift.

    Args:
        scheme: For a recording that stores none. If it does store one, the two must agree.

    Attributes:
        scheme, sample_rate, frequency: Those of the chunks, or None.
    """

    def __init__(self, recording: Recording, scheme: AnyScheme | None) -> None:
        stored = recording.scheme
        # A receiver of packets reads them from the other codebook too.
        if stored and scheme not in (None, stored, twin_of(stored) if stored.packets else None):
            raise UraError(f"{recording.name} was made with {stored}, not {scheme}")
        self._recording, self.scheme = recording, scheme or recording.scheme
        if self.scheme is not None:
            limits.check_antennas(recording.antennas, self.scheme.frame_length)
        self.sample_rate, self.frequency = recording.sample_rate, recording.frequency
        self._front_end, self._notes = None, []
        self._nothing = Chunk(np.zeros((recording.antennas, 0), np.complex64))
        if recording.waveform is not None:
            waveform, reading = recording.waveform, _right_reading(recording, recording.waveform)
            self.sample_rate = reading.rate or waveform.sample_rate
            self._notes = [reading.note] if reading.note else []
            if shift := recording.shift:
                self._front_end = front_end_for(
                    waveform, recording.antennas, self.sample_rate, shift
                )
                self.sample_rate = waveform.sample_rate
                self.frequency = self.frequency and self.frequency + shift

    @property
    def notes(self) -> list[str]:
        """Oddities of the files, a line each."""
        return self._recording.notes + self._notes

    def chunks(self, repeat: bool, order: Literal["C", "F"] = "C") -> Iterator[Chunk]:
        """The stream, with empty chunks while a pipe is silent. Frame numbers rise across laps.

        Args:
            order: NumPy's, for samples that are kept in memory. "F" interleaves the antennas.
        """
        recording = self._recording
        lap = self._frames if self.scheme and recording.waveform is None else self._raw
        kept, next_frame = None, 0
        if repeat and recording.samples * recording.antennas <= _KEPT_SAMPLES:
            kept = [replace(each, samples=np.array(each.samples, order=order)) for each in lap()]
        while True:
            played, frames_before = False, next_frame
            for chunk in kept or lap():
                if chunk.frame is not None:
                    chunk = replace(chunk, frame=frames_before + chunk.frame)
                    next_frame = (chunk.frame or 0) + 1
                played |= bool(chunk.samples.size)
                yield chunk
            if not (repeat and played):
                return

    def _raw(self) -> Iterator[Chunk]:
        if self._front_end:
            self._front_end.reset()
        conversion = Conversion(self._front_end)
        for chunk in self._recording.source():
            yield from conversion.push(replace(chunk, frame=None) if chunk else self._nothing)
        yield from conversion.flush()

    def _frames(self) -> Iterator[Chunk]:
        """After a gap, output resumes with the next frame.

        One that is cut short is numbered only if it was marked, since it may be just a pause.
        """
        assert self.scheme is not None
        framer = Framer(self._recording.antennas, self.scheme.frame_length)
        end, unknown = 0, False
        last = replace(self._nothing, lost=None)
        for chunk in chain(self._recording.source(self.scheme.frame_length), [last]):
            chunk = chunk or self._nothing
            for number, start, samples, marked, cut_by in framer.push(chunk):
                unknown |= chunk.lost is None and cut_by is None
                if samples.size:
                    frame = number if marked or cut_by is None else None
                    yield Chunk(samples, lost=None if unknown else start - end, frame=frame)
                    end, unknown = start + samples.shape[1], False
            unknown |= chunk.lost is None and end < framer.position
            if self._recording.piped:
                yield self._nothing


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
    return min(readings, key=lambda each: abs((each.rate or 0) - receiver.rate))


def paced(chunks: Iterable[Chunk], rate: float) -> Iterator[Chunk]:
    """Give each part once its time has come, with its `arrival` in place of any stored time.

    The first is due at once. A gap is kept in the samples' count, but is not waited out.
    """
    due, step = 0.0, max(round(READ_SECONDS * rate), 1)
    lost: int | None = 0
    for chunk in chunks:
        due = due or time.monotonic()
        lost = None if lost is None or chunk.lost is None else lost + chunk.lost
        if not chunk.samples.size:  # A pipe is silent.
            yield Chunk(chunk.samples)
        for first in range(0, chunk.samples.shape[1], step):
            samples = chunk.samples[:, first : first + step]
            late, due = time.monotonic() - due, due + samples.shape[1] / rate
            if late > (BUFFER_SECONDS if lost == 0 else BUFFER_SECONDS / 2):
                lost = None if lost is None else lost + samples.shape[1]
                continue
            time.sleep(max(-late, 0))
            part = Chunk(samples, lost=lost, arrival=time.time() - max(late, 0))
            yield part if first else replace(part, frame=chunk.frame)
            lost = 0
