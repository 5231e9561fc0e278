"""What receiving either waveform shares: reading the radio, recording, and explaining silence."""

import argparse
import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from typing import Any

from ura import limits
from ura.air.diagnosis.causes import TRIAL_FLAGS
from ura.air.faults import Fault, Warn
from ura.air.receiving.intake import Intake
from ura.errors import UraError
from ura.parallel.threads import ThreadPool
from ura.radio import Chunk, Sink, trials
from ura.radio.opening import AnySource
from ura.recordings.writer import Writer
from ura_cli.flags import radio_options
from ura_cli.outputs import console

DIAGNOSED_SECONDS = 3.0
"""The air that a diagnosis covers, so that it follows what the user changes meanwhile."""


class Reception:
    """From a radio's stream to printed rows. A subclass brings the receiver of its waveform."""

    nothing_found: str
    """The warning that comes before a diagnosis."""
    unit: str
    """What `--frames` counts."""

    def __init__(self, args: argparse.Namespace, waveform: radio_options.AnyWaveform) -> None:
        self.waveform = waveform
        self._format, self._wanted = args.format, args.frames
        self._seconds = math.inf
        if args.seconds is not None:
            self._seconds = limits.real_number("--seconds", args.seconds, 0)
        self._causes: set[str] = set()
        self._diagnosis: Future[list[Fault]] | None = None
        self._next_diagnosis = radio_options.patience(waveform)

    @contextmanager
    def running(
        self, source: AnySource, sink: Sink | None, writer: Writer | None, stop: threading.Event
    ) -> Iterator[None]:
        """Run the decoder for `listen`. At the end, account for everything."""
        self._source, self._sink, self._writer = source, sink, writer
        settings = source.settings
        self._names = replace(TRIAL_FLAGS, origin=settings.tuning)
        self._intake: Intake[Any] = Intake(
            self._receiver,
            self.waveform,
            settings.channels,
            source.radio_rate,
            settings.shift,
            full_scale=1.0,
            warn=radio_options.warn,
            memory=DIAGNOSED_SECONDS,
        )
        try:
            with self._decoding(stop):
                yield
        finally:
            self._summarise()
            if writer is not None:
                seconds = writer.samples / self.waveform.sample_rate
                console.note(f"recorded {seconds:.2f} s in {writer.meta_path}")

    def listen(self, stopped: trials.Stopped) -> None:
        """Read the radio until a limit is reached, the output fails, or `stopped()`."""
        try:
            self._read(stopped)
        except UraError:  # What the radio gave before it failed still counts.
            self._take(self._intake.finish(), None)
            raise
        self._take(self._intake.finish(), None)
        if not self._count:
            self._tell(self._intake.diagnose(self._names))

    def _read(self, stopped: trials.Stopped) -> None:
        with (
            console.progress(self._wanted, self.unit) as bar,
            closing(ThreadPool(1, "ura-diagnosis")) as aside,
        ):
            while not (self._has_enough() or stopped()):
                if chunk := self._source.read_raw():
                    self._record(chunk)
                    found = [] if chunk.lost == 0 else self._intake.gap(chunk.lost)
                    self._take(found + self._intake.push(chunk.samples), chunk)
                    bar.update(self._count - bar.n)
                    self._explain_silence(aside.submit)

    @property
    def _count(self) -> int:
        """How many of `unit` have come."""
        raise NotImplementedError

    def _receiver(self, waveform: Any, antennas: int, full_scale: float | None, warn: Warn) -> Any:
        """Make the receiver that stands behind the front end."""
        raise NotImplementedError

    def _decoding(self, stop: threading.Event) -> AbstractContextManager[object]:
        """Hold the decoder's threads and processes."""
        raise NotImplementedError

    def _take(self, found: list[Any], chunk: Chunk | None) -> None:
        """Pass on what the receiver made of the latest read, or of the stream's end."""
        raise NotImplementedError

    def _summarise(self) -> None:
        raise NotImplementedError

    @property
    def _elapsed(self) -> float:
        return self._intake.taken / self._intake.radio_rate

    def _has_enough(self) -> bool:
        return self._count >= (self._wanted or math.inf) or self._elapsed >= self._seconds

    def _record(self, raw: Chunk) -> None:
        if self._writer is not None:
            for chunk in self._source.convert(raw):
                if chunk.lost != 0:
                    self._writer.skip(chunk.lost)
                self._writer.write(chunk.samples)

    def _explain_silence(self, submit: Callable[..., "Future[list[Fault]]"]) -> None:
        """Until something is found, look at the samples now and then. The radio cannot wait."""
        if self._count:
            return
        if self._diagnosis is None and self._elapsed > self._next_diagnosis:
            self._diagnosis = submit(self._intake.diagnose, self._names)
        elif self._diagnosis is not None and self._diagnosis.done():
            self._tell(self._diagnosis.result())
            self._diagnosis, self._next_diagnosis = None, self._elapsed + DIAGNOSED_SECONDS

    def _tell(self, diagnosis: list[Fault]) -> None:
        self._warn_once(self.nothing_found)
        for fault in diagnosis:
            if fault.cause != "clipping":  # The receiver has said so already.
                self._warn_once(fault.text, fault.cause)

    def _warn_once(self, text: str, cause: str | None = None) -> None:
        if (cause or text) not in self._causes:
            self._causes.add(cause or text)
            radio_options.warn(text)
