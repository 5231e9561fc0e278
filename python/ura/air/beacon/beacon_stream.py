"""The decoder of the frames behind a beacon."""

from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from ura.air.beacon.capture_decoding import DecodableFormat
from ura.air.beacon.synchroniser import Capture, Synchroniser
from ura.air.decoders import Decoding
from ura.air.faults import Warn
from ura.air.frame_stream import CUT, ENDED, LOST, FrameResult, FrameStream
from ura.parallel.workers import JobResult

_MEASURED = ("carrier_offset", "clock_offset", "beacon_snr_db")


class BeaconStream(FrameStream):
    """Finds each beacon at once, and has the frame behind it decoded. Clarity is the best SNR."""

    clarity = 0.0

    def __init__(
        self,
        waveform: DecodableFormat,
        antennas: int,
        full_scale: float | None,
        warn: Warn,
        how: Decoding,
    ) -> None:
        self._synchroniser = Synchroniser(waveform, antennas, full_scale, warn)
        super().__init__(waveform.scheme, how)
        self._waveform = waveform

    def push(self, y: ArrayLike) -> list[FrameResult]:
        self._hand_over(self._synchroniser.push(y))
        return self._collect()

    def gap(self, missing: int | None) -> list[FrameResult]:
        self._hand_over(self._synchroniser.gap(missing))
        return self._collect()

    def finish(self) -> list[FrameResult]:
        self._hand_over(self._synchroniser.finish(), ended=True)
        return self._collect(everything=True)

    def _hand_over(self, captures: list[Capture], ended: bool = False) -> None:
        for capture in captures:
            while self.found < capture.number:
                self._lose(self.found, CUT)
            beacon = {name: getattr(capture, name) for name in _MEASURED}
            facts = {"start": capture.start, "beacon": beacon, "warnings": capture.warnings}
            job = partial(replace(self._waveform, scheme=self._scheme).decode, capture)
            self._submit(capture.number, job, capture.symbols, **facts)
            self.clarity = max(self.clarity, 10 ** (capture.beacon_snr_db / 10))
        while self.found < self._synchroniser.frames:
            last = ended and self.found == self._synchroniser.frames - 1
            end = JobResult(LOST, ENDED, f"the stream ended in frame {self.found}")
            self._lose(self.found, end if last else CUT)
        self.position, self.taken = self._synchroniser.position, self._synchroniser.taken
