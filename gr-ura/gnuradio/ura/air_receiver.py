"""The over-the-air receiver: a radio's raw samples to messages."""

from collections.abc import Iterable
from functools import partial

from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.decoding_block import DecodingBlock
from gnuradio.ura.support.radio_input import RadioInput

from ura import Frame, limits
from ura.air import Capture, Synchroniser, Waveform
from ura.air.beacon.format import check_waveform
from ura.decoder import check_options
from ura.detection.base import Detector
from ura.numerics.arrays import ComplexArray
from ura.parallel import Outcome


class air_receiver(DecodingBlock):
    """Finds each beacon, decodes the frame behind it, and publishes as `receiver` does.

    A new `rx_time` or `rx_rate` tag on the first input marks an overflow. The frames that it
    touches are reported as refused. Faults of the radio are logged once.

    Args:
        full_scale: The I or Q value at which the radio clips: 1 for UHD and SoapySDR.
        The others: As for `receiver`.
    """

    def __init__(
        self,
        waveform: Waveform,
        antennas: int,
        *,
        users: int | None = None,
        detector: str | Detector = "hygamp",
        refine: bool = True,
        threads: int | None = None,
        vector: bool = False,
        live: bool = False,
        queue_frames: int = 16,
        full_scale: float | None = None,
    ) -> None:
        check_options(users, detector, refine, threads)
        self._rate = check_waveform(waveform).sample_rate
        self._symbol_rate = waveform.symbol_rate
        self._per_symbol = waveform.samples_per_symbol
        ports, scheme = AntennaPorts(antennas, vector), waveform.scheme
        super().__init__("ura_air_receiver", ports, scheme, live, queue_frames, threads, detector)
        self._decode = partial(
            waveform.decode, users=users, detector=detector, refine=refine, threads=threads
        )
        self._new_synchroniser = partial(
            Synchroniser, waveform, antennas, full_scale, self.warn_once
        )
        self.begin_stream()

    def begin_stream(self) -> None:
        self._synchroniser = self._new_synchroniser()
        self._input = RadioInput(self, self._rate)
        self._next_number = 0
        self._measured: dict[int, dict[str, object]] = {}

    def resume_stream(self) -> None:
        self._input = RadioInput(self, self._rate)
        self._hand_over(self._synchroniser.gap())

    def wanted(self) -> int:
        return 1 << 14

    def accept(self, samples: ComplexArray, offset: int) -> None:
        for missing, piece in self._input.split(samples, offset):
            if missing != 0:
                self.warn_once("the radio dropped samples: lower the sample rate or the load")
                self._hand_over(self._synchroniser.gap(missing))
            self._hand_over(self._synchroniser.push(piece))

    def stop(self) -> bool:
        if self.detail().done():
            self._synchroniser.finish()
            if self._synchroniser.frames > self._next_number:
                self.warn_once(
                    f"the stream ended in frame {self._next_number}, which is not decoded"
                )
            elif not self._synchroniser.frames:
                self.warn_once("no beacon was found: check the frequency, sample rate and gain")
        return super().stop()

    def message_fields(self, frame: Frame, row: int) -> dict[str, object]:
        return super().message_fields(frame, row) | {
            "timing_offset": float(frame.timing_offsets[row]) * self._per_symbol,
            "frequency_offset": float(frame.frequency_offsets[row]) * self._symbol_rate,
        }

    def report_fields(self, outcome: Outcome) -> dict[str, object]:
        measured = self._measured.pop(outcome.number, {})
        return super().report_fields(outcome) | measured | {"overflows": self._synchroniser.gaps}

    def _hand_over(self, captures: Iterable[Capture]) -> None:
        for capture in captures:
            self._refuse_up_to(capture.number)
            self._measured[capture.number] = {
                "start": capture.start,
                "carrier_offset": capture.carrier_offset,
                "clock_offset": capture.clock_offset,
                "beacon_snr_db": capture.beacon_snr_db,
                "warnings": "; ".join(capture.warnings),
            }
            # Frames dropped behind a stalled decoder must not pile up here.
            self._measured.pop(capture.number - 2 * limits.MAX_QUEUE_FRAMES, None)
            self.submit(capture.number, partial(self._decode, capture))
            self._next_number += 1
        self._refuse_up_to(self._synchroniser.frames)

    def _refuse_up_to(self, number: int) -> None:
        for lost in range(self._next_number, number):
            self.refuse(lost, "some of its samples are missing or not finite")
        self._next_number = number
