"""A recording of a radio's raw samples, played into either waveform's receiver."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from typing import Any

from ura.air.faults import Warn
from ura.air.receiving.intake import Intake
from ura.recordings.readings import Reading
from ura.recordings.recording import Recording

PAUSE_SECONDS = 0.3
"""A pipe that is silent for so long has what is held back decoded. A radio pauses less."""


class Listener:
    """Takes the recording in each of its readings, until one finds something.

    Attributes:
        reading, intake: The one under way, or at the end the one that found something, or else
            the likeliest.
    """

    def __init__(
        self,
        recording: Recording,
        readings: list[Reading],
        receiver: Callable[..., Any],
        advance: Callable[[int], object],
        warn: Warn,
    ) -> None:
        self._recording, self._readings, self._receiver = recording, readings, receiver
        self._advance, self._warn = advance, warn
        self._told: set[str] = set()
        self.reading = readings[0]
        self.intake: Intake[Any] | None = None

    def results(self) -> Generator[Any, None, None]:
        """The captures or packets in order, and None after each read of a pipe."""
        tried: list[tuple[Reading, Intake[Any]]] = []
        for reading in self._readings:
            if tried:
                self._advance(-self._recording.samples)
            with ExitStack() as stack:
                self.reading, self.intake = reading, self._open(reading, stack)
                tried.append((self.reading, self.intake))
                for results in self._play(self.intake):
                    if self.intake.found and reading.note:
                        self._tell(reading.note)
                    yield from results
            if self.intake.found:
                return
        self.reading, self.intake = tried[0]

    def _open(self, reading: Reading, stack: ExitStack) -> Intake[Any]:
        antennas, shift = self._recording.antennas, self._recording.shift
        intake = Intake(
            self._receiver, reading.waveform, antennas, reading.rate, shift, warn=self._tell
        )
        if close := getattr(intake.receiver, "close", None):
            stack.callback(close)
        return intake

    def _play(self, intake: Intake[Any]) -> Iterator[list[Any]]:
        flush_at = None
        for lost, samples in self._recording.pieces():
            if lost != 0:
                yield intake.gap(lost)
            yield intake.push(samples)
            if samples.size:
                self._advance(samples.shape[1])
                flush_at = time.monotonic() + PAUSE_SECONDS
            elif flush_at is not None and time.monotonic() > flush_at:
                flush_at = None
                yield intake.flush()
            if self._recording.piped:
                yield [None]
        yield intake.finish()

    def _tell(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self._warn(text)
