"""Records the antennas' samples as SigMF."""

import time
import weakref
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pmt
from gnuradio.ura.support.block import Block, antenna_ports, read_antennas
from gnuradio.ura.support.pdus import frame_starts, real_of
from gnuradio.ura.support.radio_input import RadioInput

from ura import limits
from ura.air import FreeRunning, Waveform
from ura.air.receiving import Chunk, Decoding, Receiver, warm_up
from ura.air.receiving.clock import Clock
from ura.air.receiving.rivals import is_same_rate
from ura.errors import UraError
from ura.files.textfile import PathLike
from ura.numerics.arrays import ComplexArray
from ura.recordings.recorder import Recorder
from ura.recordings.writer import Writer
from ura.scheme import AnyScheme


class sigmf_sink(Block):
    """Writes a multi-channel SigMF recording, which stays readable after a crash.

    A radio's overflows (`rx_time` and `rx_rate` tags) are stored as gaps, and `frame_start` tags
    as marks. If the disk fills, the block logs it and stops recording, and the flowgraph goes on.
    A flowgraph that is started again appends. The other arguments are those of
    `ura.recordings.Writer`.

    Args:
        sample_rate: Of the inputs. None: that of their `rx_rate` tag, unless the samples turn
            out to be at the waveform's rate, as behind a decimator.
        vector: One input of `antennas`-long vectors in place of a stream for each antenna.
    """

    def __init__(
        self,
        path: PathLike,
        antennas: int,
        scheme: AnyScheme | None = None,
        *,
        waveform: Waveform | FreeRunning | None = None,
        sample_rate: float | None = None,
        frequency: float | None = None,
        datatype: str = "cf32_le",
        vector: bool = False,
        overwrite: bool = False,
        shift: float = 0.0,
    ) -> None:
        self._antennas = antennas
        # Mistakes show now, but no file is touched until samples come.
        signal = scheme, waveform, sample_rate, frequency, datatype
        self._writer = Writer(
            path, antennas, *signal, overwrite=overwrite, shift=shift, deferred=True
        )
        super().__init__("ura_sigmf_sink", antenna_ports(antennas, vector))
        self._rate, self._rate_given = self._writer.sample_rate, sample_rate is not None
        self._frame_length = scheme.frame_length if scheme and not waveform else None
        self._waveform, self._shift = waveform, shift
        self._radio = RadioInput(self, self._rate) if self._rate else None
        self._recorder: Recorder | None = None
        self._judge: Receiver | None = None
        self._mark: tuple[int, int] | None = None
        self._failed = self._fresh = self._timed = False

    def begin_stream(self) -> None:
        self._fresh = True
        if self._waveform and not self._rate_given and self._recorder is None:
            warm_up(self._waveform)

    def general_work(self, input_items: Sequence[ComplexArray], output_items: object) -> int:
        count = min(len(port) for port in input_items)
        if count and not self._failed:
            try:
                self._record(read_antennas(input_items, 0, count), self.nitems_read(0))
            except (OSError, UraError) as error:
                self._fail(error)
        self.consume_each(count)
        return 0

    def stop(self) -> bool:
        if self._judge is not None:
            self._judge.finish(explain=False)
            self._follow_judge()
        if self._recorder is not None and not self._failed:
            try:
                self._recorder.flush()
            except OSError as error:
                self._fail(error)
        return True

    def _fail(self, error: Exception) -> None:
        self._failed = True
        self.warn_of(error, "recording stops here, and what was written stays readable")

    def _record(self, samples: ComplexArray, offset: int) -> None:
        recorder = self._open() if offset == 0 or self._recorder is None else self._recorder
        writer, arrival = recorder.writer, time.time() if self._timed else None
        chunks = [Chunk(samples, arrival=arrival)]
        for chunk in self._radio.split(samples, offset, arrival) if self._radio else chunks:
            place = (writer.position + (chunk.lost or 0)) / recorder.rate
            recorder.clock.note(chunk, place, recorder.rate)
            tags = self.get_tags_in_range(0, offset, end := offset + chunk.samples.shape[1])
            starts, offset = frame_starts(tags, offset), end
            unmarked, *frames = np.split(chunk.samples, list(starts), axis=1)
            recorder.write(chunk.lost, unmarked)
            for frame, number in zip(frames, starts.values()):
                self._start_frame(number)
                recorder.write(0, frame)
            if self._judge is not None:
                self._judge.push(chunk)
                self._follow_judge()

    def _open(self) -> Recorder:
        """Get ready for item 0, which comes at each start and after each unlock."""
        self._timed = not self.upstream().from_files
        if self._recorder is None:
            rate = self._rate if self._rate_given else self._rate_by_tag()
            self._writer.set_rate(rate)
            self._writer.create()
            weakref.finalize(self, self._writer.close)
            # With no rate, all samples count as one instant: the first capture's.
            self._recorder = Recorder(self._writer, Clock(), rate or limits.MAX_HERTZ)
        else:
            self._recorder.write(None, np.zeros((self._antennas, 0), np.complex64))
            if self._fresh:
                self._start_frame(None)
        if self._radio is not None:
            self._radio.reconnect()
        self._fresh = False
        return self._recorder

    def _rate_by_tag(self) -> float | None:
        """If the tag is not the waveform's rate, a receiver listens until the samples settle it."""
        for tag in self.get_tags_in_range(0, 0, 1, pmt.intern("rx_rate")):
            if 0 < (rate := real_of(tag.value) or 0) <= limits.MAX_HERTZ:
                self._radio = RadioInput(self, rate)
        if self._radio is None or self._waveform is None:
            return self._radio.rate if self._radio else None
        with suppress(UraError):  # What no receiver could take is stored as it is tagged.
            readings = self._radio.readings(self._waveform, self._shift)
            self._radio.believe(readings[0].rate or 0)
            if readings[1:]:
                self._judge = Receiver(readings, self._antennas, Decoding(1, live=True))
        return self._radio.rate

    def _follow_judge(self) -> None:
        judge, radio, recorder = self._judge, self._radio, self._recorder
        assert judge and radio and recorder
        if not is_same_rate(rate := judge.rate, radio.rate):
            radio.believe(rate)
            recorder.retime(rate, judge.clock if self._timed else Clock())
        if judge.settled:
            self._judge = None
            judge.close()

    def _start_frame(self, number: int | None) -> None:
        """Mark a frame's start, unless it follows from the last. Numbers go as in the receiver."""
        anchor, last = self._mark or (0, 0)
        distance = self._writer.position - anchor
        whole, rest = divmod(distance, self._frame_length or max(distance, 1))
        implied = last + whole + (rest > 0 and whole == 0 and self._mark is not None)
        number = implied if number is None else number
        if rest or number != implied or self._frame_length is None:
            self._writer.start_frame(number)
        self._mark = (self._writer.position, number)
