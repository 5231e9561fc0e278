"""Plays a recording."""

import weakref
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
import pmt
from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import FRAME_NUMBER, FRAME_START, Pmt

from ura import limits
from ura.errors import UraError
from ura.files.textfile import PathLike
from ura.numerics.arrays import ComplexArray
from ura.recordings import open_recording
from ura.recordings.recording import Run
from ura.scheme import AnyScheme

_DONE = -1
Tags = list[tuple[Pmt, Pmt]]


class sigmf_source(Block):
    """Puts out the antennas of any recording that `ura decode` reads, as fast as they are taken.

    The first sample, and the first after each gap, is tagged as by a radio: `rx_rate`, `rx_time`
    and `rx_freq`, as far as they are known. Where the scheme is known, each frame is tagged
    `frame_start` and `frame_number`, and after a gap output resumes with the next frame. The other
    arguments are those of `ura.recordings.open_recording`.

    Args:
        antennas: None: as many as the recording has.
        scheme: For a recording that stores none. If it does store one, the two must agree.
        vector: One output of `antennas`-long vectors in place of a stream for each antenna.
        repeat: Start again at the end. Frame numbers go on rising.

    Attributes:
        antennas, scheme, waveform, sample_rate: Those of the recording, or None.
    """

    def __init__(
        self,
        path: PathLike | Sequence[PathLike],
        antennas: int | None = None,
        scheme: AnyScheme | None = None,
        *,
        vector: bool = False,
        repeat: bool = False,
        datatype: str | None = None,
        offset: int = 0,
    ) -> None:
        recording = open_recording(path, antennas, datatype, offset, scheme=scheme)
        if None not in (scheme, recording.scheme) and scheme != recording.scheme:
            recording.close()
            raise UraError(f"{recording.name} was made with {recording.scheme}, not {scheme}")
        if known := scheme or recording.scheme:
            limits.check_antennas(recording.antennas, known.frame_length)
        self._ports = AntennaPorts(recording.antennas, vector)
        super().__init__("ura_sigmf_source", None, self._ports.signature)
        self._ports.size_output_buffers(self)
        weakref.finalize(self, recording.close)
        self.antennas, self.scheme = recording.antennas, known
        self.waveform, self.sample_rate = recording.waveform, recording.sample_rate
        self._recording = recording
        self._repeat = repeat
        self.begin_stream()

    def begin_stream(self) -> None:
        self._pieces = self._play()
        self._pending = np.empty((self.antennas, 0), np.complex64)

    def general_work(self, input_items: object, output_items: Sequence[ComplexArray]) -> int:
        if not self._pending.size:
            try:
                tags, self._pending = next(self._pieces)
            except StopIteration:
                return _DONE
            except UraError as error:
                self.warn_once(f"playing stops here: {error}")
                return _DONE
            for port in range(len(output_items)):
                for key, value in tags:
                    self.add_item_tag(port, self.nitems_written(0), key, value)
        written = self._ports.write(output_items, self._pending)
        self._pending = self._pending[:, written:]
        return written

    def _play(self) -> Iterator[tuple[Tags, ComplexArray]]:
        """Each piece of samples, with the tags of its first."""
        runs = self._recording.runs
        for note in self._recording.notes:
            self.warn_once(note)
        if self.scheme is None and runs[1:]:
            self.warn_once("the recording has gaps; give its scheme to keep a receiver in step")
        self._frames = 0
        for lap in count():
            played, frames_before = False, self._frames
            for run in runs:
                for step, (start, tags, piece) in enumerate(self._cut(run, frames_before)):
                    if step == 0:
                        tags += self._radio_tags(run, lap * runs[-1].stop + start)
                    played = True
                    yield tags, piece
            if not (self._repeat and played):
                return

    def _cut(self, run: Run, frames_before: int) -> Iterator[tuple[int, Tags, ComplexArray]]:
        """A run's pieces, with where they start. Where the scheme is known, each is a frame."""
        if self.scheme is None or self.waveform is not None:
            yield from (
                (run.start, [], part) for part in self._recording.chunks(run.start, run.stop)
            )
            return
        length = self.scheme.frame_length
        first, whole = run.frames(length)
        self._frames = frames_before + first + len(whole)
        for number, start in enumerate(range(whole.start, run.stop, length), frames_before + first):
            tags = [(FRAME_START, pmt.PMT_T), (FRAME_NUMBER, pmt.from_uint64(number % 2**64))]
            samples = self._recording.read(start, min(length, run.stop - start))
            yield start, tags if start in whole or not whole else [], samples

    def _radio_tags(self, run: Run, position: int) -> Tags:
        if self.sample_rate is None:
            return []
        values = {"rx_rate": pmt.from_double(self.sample_rate)}
        if run.lost is not None:
            seconds, rest = divmod(position, self.sample_rate)
            values["rx_time"] = pmt.make_tuple(
                pmt.from_uint64(int(seconds) % 2**64), pmt.from_double(rest / self.sample_rate)
            )
        if self._recording.frequency is not None:
            values["rx_freq"] = pmt.from_double(self._recording.frequency)
        return [(pmt.intern(key), value) for key, value in values.items()]
