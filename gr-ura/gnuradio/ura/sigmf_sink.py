"""Records the antennas' samples as SigMF."""

import weakref
from collections.abc import Sequence
from functools import partial

import pmt
from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.frame_tags import frame_starts
from gnuradio.ura.support.radio_input import RadioInput

from ura.air import FreeRunning, Waveform
from ura.errors import UraError
from ura.files.textfile import PathLike
from ura.numerics.arrays import ComplexArray
from ura.recordings.writer import Writer, global_fields, recording_paths
from ura.scheme import AnyScheme


class sigmf_sink(Block):
    """Writes a multi-channel SigMF recording, which stays readable after a crash.

    A radio's overflows (`rx_time` and `rx_rate` tags) are stored as gaps, and `frame_start` tags
    as marks. If the disk fills, the block logs it and stops recording, and the flowgraph goes on.
    A flowgraph that is started again appends. The other arguments are those of
    `ura.recordings.Writer`.

    Args:
        sample_rate: Of the inputs. None: that of their `rx_rate` tag, or else the waveform's.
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
        self._ports = AntennaPorts(antennas, vector)
        # Mistakes show now, but no file is touched until samples come.
        fields = global_fields(antennas, scheme, waveform, sample_rate, datatype, shift)
        recording_paths(path, overwrite)
        super().__init__("ura_sigmf_sink", self._ports.signature)
        self._new_writer = partial(
            Writer,
            path,
            antennas,
            scheme,
            waveform,
            frequency=frequency,
            datatype=datatype,
            overwrite=overwrite,
            shift=shift,
        )
        self._rate, self._rate_given = fields.get("core:sample_rate"), sample_rate is not None
        self._frame_length = scheme.frame_length if scheme and not waveform else None
        self._writer: Writer | None = None
        self._radio: RadioInput | None = None
        self._mark: tuple[int, int] | None = None
        self._failed = self._fresh = False

    def begin_stream(self) -> None:
        self._fresh = True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, input_items: Sequence[ComplexArray], output_items: object) -> int:
        count = min(len(port) for port in input_items)
        if count and not self._failed:
            try:
                self._record(self._ports.read(input_items, 0, count), self.nitems_read(0))
            except (OSError, UraError) as error:
                self._fail(error)
        self.consume_each(count)
        return 0

    def stop(self) -> bool:
        if self._writer is not None and not self._failed:
            try:
                self._writer.flush()
            except OSError as error:
                self._fail(error)
        return True

    def _fail(self, error: Exception) -> None:
        self._failed = True
        self.warn_once(f"recording stops here, and what was written stays readable: {error}")

    def _record(self, samples: ComplexArray, offset: int) -> None:
        writer = self._open() if offset == 0 or self._writer is None else self._writer
        tags = self.get_tags_in_range(0, offset, offset + samples.shape[1])
        starts = dict(frame_starts(tags, offset))
        place = 0
        for missing, piece in self._radio.split(samples, offset) if self._radio else [(0, samples)]:
            writer.skip(missing)
            first = 0
            for start in (s for s in starts if place <= s < place + piece.shape[1]):
                writer.write(piece[:, first : start - place])
                self._start_frame(writer, starts[start])
                first = start - place
            writer.write(piece[:, first:])
            place += piece.shape[1]

    def _open(self) -> Writer:
        """Get ready for item 0, which comes at each start and after each unlock."""
        for tag in self.get_tags_in_range(0, 0, 1, pmt.intern("rx_rate")):
            if not self._rate_given and pmt.is_real(tag.value) and pmt.to_double(tag.value) > 0:
                self._rate, self._rate_given = pmt.to_double(tag.value), True
        self._radio = RadioInput(self, self._rate) if self._rate else None
        if self._writer is None:
            self._writer = self._new_writer(sample_rate=self._rate)
            weakref.finalize(self, self._writer.close)
        else:
            self._writer.skip(None)
            if self._fresh:
                self._start_frame(self._writer, None)
        self._fresh = False
        return self._writer

    def _start_frame(self, writer: Writer, number: int | None) -> None:
        """Mark a frame's start, unless it follows from the last. Numbers go as in the receiver."""
        anchor, last = self._mark or (0, 0)
        distance = writer.position - anchor
        whole, rest = divmod(distance, self._frame_length or max(distance, 1))
        implied = last + whole + (rest > 0 and whole == 0 and self._mark is not None)
        number = implied if number is None else number
        if rest or number != implied or self._frame_length is None:
            writer.start_frame(number)
        self._mark = (writer.position, number)
