"""Plays a recording."""

import weakref
from collections.abc import Iterator, Sequence

import numpy as np
import pmt
from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import FRAME_NUMBER, FRAME_START, Pmt

from ura.errors import UraError
from ura.files.textfile import PathLike
from ura.numerics.arrays import ComplexArray
from ura.recordings import open_recording
from ura.recordings.playback import Playback
from ura.recordings.replay import paced
from ura.scheme import AnyScheme

_DONE = -1
Tags = list[tuple[Pmt, Pmt]]


class sigmf_source(Block):
    """Puts out the antennas of any recording that `ura decode` reads, as fast as they are taken.

    The first sample, and the first after each gap, is tagged as by a radio: `rx_rate`, `rx_time`
    and `rx_freq`, as far as they are known. A `utc` tag gives a stored time of day. Where the
    scheme is known, each frame is tagged `frame_start` and `frame_number`, and after a gap output
    resumes with the next frame. The other arguments are those of `ura.recordings.open_recording`.

    A recording that stores a shift comes out on the signal's centre, at the waveform's rate.

    Args:
        antennas: None: as many as the recording has.
        scheme: For a recording that stores none. If it does store one, the two must agree.
        vector: One output of `antennas`-long vectors in place of a stream for each antenna.
        repeat: Start again at the end. Frame numbers go on rising.
        live: Play at the true rate, as a radio would. What is not taken within a second is dropped.

    Attributes:
        antennas, scheme, waveform, sample_rate: Those of the outputs, or None.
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
        join: bool = False,
        radio_rate: float | None = None,
        live: bool = False,
    ) -> None:
        recording = open_recording(
            path, antennas, datatype, offset, scheme=scheme, join=join, radio_rate=radio_rate
        )
        try:
            if repeat and recording.piped:
                raise UraError(f"{recording.name} is a pipe, which cannot be repeated")
            self._playback = Playback(recording, scheme)
            if live and self._playback.sample_rate is None:
                raise UraError(f"{recording.name} states no rate to play at: give radio_rate")
        except UraError:
            recording.close()
            raise
        self._ports = AntennaPorts(recording.antennas, vector)
        # A receiver tells files from radios by their names.
        super().__init__("ura_replay" if live else "ura_sigmf_source", None, self._ports.signature)
        self._ports.size_output_buffers(self, roomy=True)
        weakref.finalize(self, recording.close)
        self.antennas, self.scheme = recording.antennas, self._playback.scheme
        self.waveform, self.sample_rate = recording.waveform, self._playback.sample_rate
        self._recording = recording
        self._repeat, self._live = repeat, live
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
                self.warn_of(error, "playing stops here")
                return _DONE
            for port in range(len(output_items)):
                for key, value in tags:
                    self.add_item_tag(port, self.nitems_written(0), key, value)
        written = self._ports.write(output_items, self._pending)
        self._pending = self._pending[:, written:]
        return written

    def _play(self) -> Iterator[tuple[Tags, ComplexArray]]:
        """Each piece of samples, with the tags of its first."""
        recording, playback = self._recording, self._playback
        self._tell_notes()
        if self.scheme is None and self.waveform is None and recording.runs[1:]:
            self.warn_once("the recording has gaps; give its scheme to keep a receiver in step")
        position, first = 0, True
        chunks = playback.chunks(self._repeat, "F" if self._ports.vector else "C")
        for chunk in paced(chunks, self.sample_rate or 1) if self._live else chunks:
            position += chunk.lost or 0
            resumes, first = first or chunk.lost != 0, False
            tags = self._radio_tags(None if chunk.lost is None else position) if resumes else []
            if chunk.utc is not None:
                tags.append((pmt.intern("utc"), pmt.from_double(chunk.utc)))
            if chunk.frame is not None:
                tags += [
                    (FRAME_START, pmt.PMT_T),
                    (FRAME_NUMBER, pmt.from_uint64(chunk.frame % 2**64)),
                ]
            position += chunk.samples.shape[1]
            yield tags, chunk.samples
        self._tell_notes()

    def _tell_notes(self) -> None:
        for note in self._playback.notes:
            self.warn_once(note)

    def _radio_tags(self, position: int | None) -> Tags:
        if self.sample_rate is None:
            return []
        values = {"rx_rate": pmt.from_double(self.sample_rate)}
        if position is not None:
            seconds, rest = divmod(position, self.sample_rate)
            values["rx_time"] = pmt.make_tuple(
                pmt.from_uint64(int(seconds) % 2**64), pmt.from_double(rest / self.sample_rate)
            )
        if self._playback.frequency is not None:
            values["rx_freq"] = pmt.from_double(self._playback.frequency)
        return [(pmt.intern(key), value) for key, value in values.items()]
