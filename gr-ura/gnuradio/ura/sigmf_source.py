"""Plays a recording."""

import weakref
from collections.abc import Sequence

import numpy as np
from gnuradio.ura.support.block import VECTOR_BUFFER_ITEMS, antenna_ports
from gnuradio.ura.support.pdus import Time
from gnuradio.ura.support.source_block import SourceBlock, Stretches

from ura.errors import UraError
from ura.files.textfile import PathLike
from ura.recordings import open_recording
from ura.recordings.playback import Playback, paced
from ura.scheme import AnyScheme

_BUFFER_SAMPLES, _BUFFER_ITEMS = 1 << 20, 1 << 15
"""Every call of a Python block has its cost, so a fast stream comes in long stretches."""


class sigmf_source(SourceBlock):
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
        weakref.finalize(self, recording.close)
        if repeat and recording.piped:
            raise UraError(f"{recording.name} is a pipe, which cannot be repeated")
        self._playback = Playback(recording, scheme)
        if live and self._playback.sample_rate is None:
            raise UraError(f"{recording.name} states no rate to play at: give radio_rate")
        self.antennas, self.scheme = recording.antennas, self._playback.scheme
        self.waveform, self.sample_rate = recording.waveform, self._playback.sample_rate
        self._recording, self._repeat, self._live, self._vector = recording, repeat, live, vector
        name = "ura_replay" if live else "ura_sigmf_source"  # A receiver knows a file by its name.
        super().__init__(name, out_sig=antenna_ports(self.antennas, vector))
        items = min(_BUFFER_SAMPLES >> (self.antennas - 1).bit_length(), _BUFFER_ITEMS)
        for port in range(self._outputs):
            self.set_min_output_buffer(port, max(items, VECTOR_BUFFER_ITEMS))

    def resume_stream(self) -> None:
        """Go on with the samples that have been read."""

    def stretches(self) -> Stretches:
        playback, rate, position = self._playback, self.sample_rate, 0
        frequency = playback.frequency and float(playback.frequency)
        self._warner.tell(playback.notes)
        if self.scheme is None and self.waveform is None and self._recording.runs[1:]:
            self.warn_once("the recording has gaps; give its scheme to keep a receiver in step")
        chunks = playback.chunks(self._repeat, "F" if self._vector else "C")
        for number, chunk in enumerate(paced(chunks, rate or 1) if self._live else chunks):
            position += chunk.lost or 0
            if rate and (not number or chunk.lost != 0):
                time = None if chunk.lost is None else position / Time(rate)
                self.tag(rx_rate=float(rate), rx_time=time, rx_freq=frequency)
            self.tag(utc=chunk.utc)
            if chunk.frame is not None:
                self.tag(frame_start=True, frame_number=np.uint64(chunk.frame % 2**64))
            position += chunk.samples.shape[1]
            yield chunk.samples if chunk.samples.size else None
        self._warner.tell(playback.notes)
