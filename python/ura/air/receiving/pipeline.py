"""One reading of a stream, from its chunks to timed results."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ura.air.bare.bare_stream import BareStream
from ura.air.decoders import Decoder, Decoding
from ura.air.faults import Fault
from ura.air.kinds import BARE, kind_of
from ura.air.receiving.chunks import Chunk
from ura.air.receiving.clock import Clock
from ura.air.receiving.intake import Intake
from ura.air.receiving.readings import Reading

MEMORY_SECONDS = 3.0
"""How long a live receiver remembers a fault, so that one which has been mended goes away."""


class Pipeline:
    """Correction, the front end and the waveform's decoder. Bare frames need only the last.

    Attributes:
        front: What takes the raw samples: the `intake`, or for bare frames the `decoder`.
        rate, sample_rate: Samples a second before the front end and behind it. 1 if unknown.
        seconds: Of the stream so far.
        results, faults: What the receiver has not yet taken.
    """

    def __init__(
        self, reading: Reading, antennas: int, full_scale: float | None, decoding: Decoding
    ) -> None:
        self.kind, self.clock, self.seconds = kind_of(reading.signal), Clock(), 0.0
        self._antennas, self._full_scale, self._live = antennas, full_scale, decoding.live
        self.results: list[Any] = []
        self.faults: list[Fault] = []
        self._connect(
            reading,
            lambda signal, count, scale, warn: self.kind.open(signal, count, scale, warn, decoding),
        )

    def retune(self, reading: Reading) -> None:
        """Take the samples from now on at another rate. The decoder, and its counts, go on."""
        self._connect(reading, lambda *_: self.decoder)

    def push(self, chunk: Chunk) -> None:
        """Take the next chunk."""
        if chunk.lost != 0:
            self._gap(chunk.lost)
        if chunk.utc is not None or chunk.lost is None:
            self.clock.anchor(self.seconds, chunk.utc)
        if chunk.starts_frame and isinstance(self.decoder, BareStream):
            self.decoder.mark(chunk.frame)
        self.seconds += chunk.samples.shape[1] / self.rate
        if chunk.arrival is not None:
            self.clock.arrived(self.seconds, chunk.arrival)
        self.keep(self.front.push(chunk.samples))

    def pass_over(self, seconds: float) -> None:
        """Join a stream that has already run for so long."""
        if seconds:
            self._gap(round(seconds * self.rate))

    def keep(self, results: list[Any]) -> None:
        """Add what a call of `front` or `decoder` has returned, each with its time if known."""
        for result in results:
            timed = result.start is not None and (self.reading.rate or self.intake)
            utc = self.clock.time_of(result.start / self.sample_rate) if timed else None
            self.results.append(result if utc is None else replace(result, utc=utc))

    def _gap(self, lost: int | None) -> None:
        self.keep(self.front.gap(lost))
        self.seconds += (lost or 0) / self.rate

    def _warn(self, text: str) -> None:
        self.faults.append(Fault(text, text))

    def _connect(self, reading: Reading, open_decoder: Callable[..., Decoder]) -> None:
        signal: Any = reading.signal
        if self.kind is BARE:
            self.intake: Intake[Decoder] | None = None
            self.decoder = open_decoder(signal, self._antennas, None, self._warn)
            self.rate = self.sample_rate = reading.rate or 1.0
        else:
            memory = MEMORY_SECONDS if self._live else None
            tuning = reading.rate, reading.shift, self._full_scale
            self.intake = Intake(open_decoder, signal, self._antennas, *tuning, self._warn, memory)
            self.decoder = self.intake.receiver
            self.rate, self.sample_rate = self.intake.radio_rate, signal.sample_rate
        self.reading, self.front = reading, self.intake or self.decoder
