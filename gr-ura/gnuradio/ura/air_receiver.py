"""The over-the-air receiver: a radio's raw samples to messages."""

from collections.abc import Iterable
from functools import partial

from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.decoding_block import DecodingBlock
from gnuradio.ura.support.radio_intake import RadioIntake
from gnuradio.ura.support.radio_status import PATIENCE_SECONDS, RadioStatus

from ura import Frame, limits
from ura.air import Capture, Synchroniser, Waveform
from ura.air.beacon.format import check_waveform
from ura.decoder import check_options
from ura.detection.base import Detector
from ura.numerics.arrays import ComplexArray
from ura.parallel import Outcome

PATIENCE_FRAMES = 4
"""However long the period, so many beacons may be missed before the receiver says so."""


class air_receiver(DecodingBlock):
    """Finds each beacon, decodes the frame behind it, and publishes as `receiver` does.

    A new `rx_time` or `rx_rate` tag on the first input marks an overflow. The frames that it
    touches are reported as refused. Faults of the radio are logged once, and published on
    `status` for as long as they last.

    Args:
        full_scale: The I or Q value at which the radio clips: 1 for UHD and SoapySDR.
        radio_rate: Samples a second at the inputs. None takes it from the `rx_rate` tag, or else
            from the waveform.
        shift: Where the signal's centre lies, in Hz above that of the inputs.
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
        radio_rate: float | None = None,
        shift: float = 0.0,
    ) -> None:
        check_options(users, detector, refine, threads)
        self._symbol_rate = check_waveform(waveform).symbol_rate
        self._per_symbol = waveform.samples_per_symbol
        ports, scheme = AntennaPorts(antennas, vector), waveform.scheme
        super().__init__("ura_air_receiver", ports, scheme, live, queue_frames, threads, detector)
        self._decode = partial(
            waveform.decode, users=users, detector=detector, refine=refine, threads=threads
        )
        spacing = waveform.spacing_samples / waveform.sample_rate
        states = "locked to the beacon", "no beacon found"
        patience = max(PATIENCE_SECONDS, PATIENCE_FRAMES * spacing)
        self._patience_frames = patience / spacing
        self._status = RadioStatus(self, antennas, full_scale, states, self._figures, patience)
        self._new_radio = partial(
            RadioIntake[Synchroniser],
            self,
            Synchroniser,
            waveform,
            antennas,
            radio_rate,
            shift,
            full_scale,
            self.warn,
            live,
        )
        self.begin_stream()

    @property
    def _synchroniser(self) -> Synchroniser:
        return self._radio.intake.receiver

    def begin_stream(self) -> None:
        self._radio = self._new_radio()
        self._status.begin()
        self._next_number = self._messages = 0
        self._beacon: dict[str, object] = {}
        self._measured: dict[int, dict[str, object]] = {}

    def resume_stream(self) -> None:
        self._radio.reconnect()
        self._hand_over(self._radio.intake.gap())

    def wanted(self) -> int:
        return 1 << 14

    def accept(self, samples: ComplexArray, offset: int) -> None:
        self._hand_over(self._radio.push(samples, offset))
        self._status.update(samples, self._radio)

    def holds_back(self) -> bool:
        return self._radio.intake.holds_back

    def flush(self) -> None:
        self._hand_over(self._radio.intake.flush())

    def warn(self, text: str) -> None:
        self._status.warn(text)

    def stop(self) -> bool:
        if ended := self.detail().done():
            self._radio.intake.finish()
            if self._synchroniser.frames > self._next_number:
                self.warn(f"the stream ended in frame {self._next_number}, which is not decoded")
        self._status.stop(self._radio, explain=ended and not self._synchroniser.frames)
        return super().stop()

    def message_fields(self, frame: Frame, row: int) -> dict[str, object]:
        return super().message_fields(frame, row) | {
            "timing_offset": float(frame.timing_offsets[row]) * self._per_symbol,
            "frequency_offset": float(frame.frequency_offsets[row]) * self._symbol_rate,
            "delay": float(frame.delays[row]),
            "distance": float(frame.distances[row]),
        }

    def report_fields(self, outcome: Outcome) -> dict[str, object]:
        measured = self._measured.pop(outcome.number, {})
        if (frame := outcome.frame) is not None:
            self._messages += len(frame.bits)
            for text in frame.warnings.values():
                self.warn(text)
            warnings = filter(None, [str(measured.get("warnings", "")), *frame.warnings.values()])
            measured |= {"warnings": "; ".join(warnings), "distances": frame.distances}
        if not self._messages and self.counts["decoded"] >= self._patience_frames:
            self.warn("beacons but no message: check the senders, and that they have this scheme")
        return super().report_fields(outcome) | measured | {"overflows": self._synchroniser.gaps}

    def _figures(self) -> dict[str, object]:
        beacon = self._beacon if self._status.receiving else {}
        return beacon | {"messages": self._messages, "dropped": self.counts["dropped"]}

    def _hand_over(self, captures: Iterable[Capture]) -> None:
        for capture in captures:
            self._refuse_up_to(capture.number)
            self._beacon = {
                "carrier_offset": capture.carrier_offset,
                "clock_offset": capture.clock_offset,
                "beacon_snr_db": capture.beacon_snr_db,
            }
            warnings = dict.fromkeys(self._radio.intake.warnings + capture.warnings)
            for text in warnings:
                self.warn(text)
            fields = {"start": capture.start, "warnings": "; ".join(warnings)}
            self._measured[capture.number] = self._beacon | fields
            # Frames dropped behind a stalled decoder must not pile up here.
            self._measured.pop(capture.number - 2 * limits.MAX_QUEUE_FRAMES, None)
            self.submit(capture.number, partial(self._decode, capture))
            self._next_number += 1
        self._refuse_up_to(self._synchroniser.frames)

    def _refuse_up_to(self, number: int) -> None:
        for lost in range(self._next_number, number):
            self.refuse(lost, "some of its samples are missing or not finite")
        self._next_number = number
