"""An open recording: the streams of all antennas on one time axis."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ura import limits
from ura.air.receiving import Chunk
from ura.numerics.arrays import ComplexArray
from ura.recordings.storage.streams import Stream, agreed

CHUNK_SAMPLES = 1 << 18
"""Samples of all antennas together that are read at a time."""
_UNEVEN = 0.1
"""The files of antennas that were recorded together differ in length by less than this share."""


class Run(NamedTuple):
    """Samples from `start` up to `stop` that every antenna has, with no gap or mark among them.

    Attributes:
        lost: Samples lost just before the run; None for an unknown number.
        mark: The first sample and the number of a frame that the run's frames follow, if the
            file marks one.
    """

    start: int
    stop: int
    lost: int | None
    mark: tuple[int, int] | None


class Recording(AbstractContextManager["Recording"]):
    """Samples of several antennas, read piece by piece. Close it, or use it in a `with`.

    Sample 0 is the first one after the offset. Lost samples count, so they leave holes.

    Args:
        radio_rate, shift: Each replaces what the files state, unless it is None.

    Attributes:
        antennas: Channels of all its files together.
        scheme, waveform, sample_rate, frequency: What the files state, or None.
        rate_given: Whether `sample_rate` is the caller's word, which is then never doubted.
        named_rate: The rate that the first file's name suggests, or None.
        shift: Where the signal's centre lies, in Hz above the recording's.
        files: How many files were given as its antennas.
        piped: Whether it comes through pipes, and so can be read only once, in order.
        runs: The stretches that hold samples, in order.
        resources: What `close` closes.
    """

    piped = False

    def __init__(
        self, streams: Sequence[Stream], offset: int, radio_rate: float | None, shift: float | None
    ) -> None:
        self._streams = streams
        self.name = streams[0].name + (f" and {len(streams) - 1} more" if streams[1:] else "")
        count = sum(stream.antennas for stream in streams)
        self.antennas = limits.whole_number(
            f"antennas in {self.name}", count, 1, limits.MAX_ANTENNAS
        )
        facts = agreed(streams, "antennas")
        self.scheme, self.waveform = facts.scheme, facts.waveform
        self.sample_rate, self.rate_given = radio_rate or facts.sample_rate, radio_rate is not None
        self.shift = (facts.shift or 0.0) if shift is None else shift
        self.frequency, self.guessed_type = facts.frequency, facts.guessed_type
        self.files, self.resources = 1, ExitStack()
        self.named_rate: float | None = None
        self._first_index = min(stream.spans[0].start for stream in streams) + offset
        self.runs = self._runs()

    @property
    def notes(self) -> list[str]:
        """Oddities that did not stop it from being read, a line each."""
        notes = [note for stream in self._streams for note in stream.notes]
        ends = [stream.spans[-1].stop for stream in self._streams]
        if (excess := max(ends) - min(ends)) > 1:
            notes.append(
                f"{self._streams[ends.index(min(ends))].name} ends {excess:,} samples "
                "before the longest file; reading stops there"
            )
        if self.files > 1 and excess > _UNEVEN * self.samples:
            notes.append(self.join_hint)
        return notes

    @property
    def timed(self) -> bool:
        """Whether it may tell the time of day."""
        return self.piped or bool(self._times())

    @property
    def join_hint(self) -> str:
        """What to tell someone whose files may not be antennas."""
        return (
            f"the {self.files} files were taken as one antenna each: if they follow each other in "
            "time, give --join"
        )

    @property
    def samples(self) -> int:
        """Samples that each antenna has."""
        return sum(run.stop - run.start for run in self.runs)

    def read(self, start: int, count: int) -> ComplexArray:
        """(antennas, count) complex64 from sample `start` on. They must all be there."""
        limits.whole_number("start", start, 0, limits.MAX_SAMPLE_INDEX)
        limits.whole_number("count", count, 1, limits.MAX_SAMPLE_INDEX)
        return np.array(self._as_stored(start, count), np.complex64, order="C")

    def source(self, frame_length: int | None = None) -> Iterator[Chunk | None]:
        """All the samples for a `Receiver`, and None now and then while a pipe is silent.

        Args:
            frame_length: For bare frames, which then come one at a time, marked where they
                do not simply follow each other.
        """
        times, step = self._times(), CHUNK_SAMPLES // self.antennas
        timed = sorted(times)
        for run in self.runs:
            number, mark = 0, None
            if frame_length and (run.mark or run.lost != 0):
                anchor, number = run.mark or (0, 0)
                passed = -((anchor - run.start) // frame_length)  # Frames begun before the run.
                number, mark = number + passed, min(anchor + passed * frame_length, run.stop)
            within = timed[bisect_right(timed, run.start) : bisect_right(timed, run.stop)]
            for first, stop in pairwise(sorted({run.start, run.stop, mark or run.start, *within})):
                for start in range(first, stop, frame_length or step):
                    samples = self._as_stored(start, min(frame_length or step, stop - start))
                    lost = run.lost if start == run.start else 0
                    yield Chunk(samples, None, lost, None, times.get(start), start == mark, number)

    def close(self) -> None:
        """Close the files."""
        self.resources.close()

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _as_stored(self, start: int, count: int) -> ComplexArray:
        """As `read`, but a file's interleaved samples stay so in memory."""
        parts = [stream.read(self._first_index + start, count) for stream in self._streams]
        return np.concatenate(parts) if parts[1:] else parts[0]

    def _times(self) -> dict[int, float]:
        """When the files say that some samples were taken. An offset moves the first time on."""
        spans = self._streams[0].spans
        times = {span.start - self._first_index: span.time for span in spans if span.time}
        before = max((start for start in times if start <= 0), default=0)
        if before and self.sample_rate:
            times[0] = times[before] - before / self.sample_rate
        return times

    def _runs(self) -> list[Run]:
        zero = self._first_index
        spans = [span for stream in self._streams for span in stream.spans]
        numbers = {s.start: s.frame for s in spans if s.frame is not None and s.start >= zero}
        breaks = {span.start for span in spans if span.broken}
        # Sweep over every edge, counting the streams that hold samples there.
        starts, stops = Counter(s.start for s in spans), Counter(s.stop for s in spans)
        runs, mark, present, broken = list[Run](), None, 0, False
        for start, stop in pairwise(sorted({zero, *starts, *stops})):
            present += starts.get(start, 0) - stops.get(start, 0)
            broken |= start in breaks
            mark = (start - zero, numbers[start]) if start in numbers else mark
            if present < len(self._streams) or start < zero:
                continue
            lost = None if broken else start - zero - (runs[-1].stop if runs else 0)
            broken = False
            if runs and lost == 0 and mark == runs[-1].mark:
                runs[-1] = runs[-1]._replace(stop=stop - zero)
            else:
                runs.append(Run(start - zero, stop - zero, lost, mark))
        return runs
