"""The one loop from samples to messages."""

import time
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from ura.air.bare.bare_stream import BareStream
from ura.air.decoders import Decoding
from ura.air.diagnosis import OPTIONS, Names
from ura.air.faults import Fault, cause_of
from ura.air.frame_stream import FrameResult
from ura.air.free.free_stream import SHEDDING
from ura.air.kinds import Signal
from ura.air.receiving.chunks import Chunk
from ura.air.receiving.counts import Counts
from ura.air.receiving.events import Event, Finding
from ura.air.receiving.pipeline import Pipeline
from ura.air.receiving.readings import Reading
from ura.air.receiving.report import NO_MESSAGE, WORKER_DIED, Report, faults_of
from ura.air.receiving.rivals import Rivals
from ura.air.receiving.silence import Silence
from ura.errors import UraError

PAUSE_SECONDS = 0.3
LIVE_PAUSE_SECONDS = 1.0
"""With no sample for so long, what is held back is decoded. Some radios deliver twice a second."""
_CHUNK_SAMPLES = 1 << 16


class Receiver:
    """Chunks in, events out: results in order, each fault once, and at the end the totals.

    Arrays, files, pipes, radios and blocks all come through here. A caller that owns the loop uses
    `run`. One that is called, as a block is, uses `push`, `poll` and `finish`.

    Args:
        signal: A waveform, or the scheme of bare frames. Give `Reading`s for samples at another
            rate or tuning, the likeliest first if there is doubt.
        full_scale: The I or Q value at which the radio clips, if known.
        names: How advice writes the settings.
        endless: The stream may never end, so silence is explained while it runs.
        limit: Ignore what comes after so many frames or packets.

    Attributes:
        counts: Of the events so far.
        silence: How long nothing has been found, and the `findings` on why.
        ended: Whether `finish` has been called.
    """

    def __init__(
        self,
        signal: Signal | list[Reading],
        antennas: int,
        decoding: Decoding | None = None,
        full_scale: float | None = None,
        names: Names = OPTIONS,
        endless: bool = False,
        limit: int | None = None,
    ) -> None:
        how = decoding or Decoding()
        readings = signal if isinstance(signal, list) else [Reading(signal)]
        self._rivals = Rivals(readings, lambda each: Pipeline(each, antennas, full_scale, how))
        self._live, self._endless, self._limit = how.live, endless, limit or float("inf")
        self._nothing = np.zeros((antennas, 0), np.complex64)
        self._report = Report()
        self._pushed_at: float | None = None
        self.kind, self.names, self.counts, self.ended = self.pipeline.kind, names, Counts(), False
        self._period = self.kind.spacing(self.signal) / self.pipeline.sample_rate
        self.silence = Silence(self._period)

    @property
    def pipeline(self) -> Pipeline:
        """That of the right reading, or of the likeliest."""
        return self._rivals.pipelines[0]

    @property
    def signal(self) -> Signal:
        """What the samples are taken to hold."""
        return self.pipeline.reading.signal

    @property
    def settled(self) -> bool:
        """Whether there is no more doubt about the rate."""
        return self._rivals.settled

    @property
    def wanted(self) -> int:
        """The most samples for one `push` that should return promptly."""
        decoder = self.pipeline.decoder
        return decoder.framer.missing if isinstance(decoder, BareStream) else _CHUNK_SAMPLES

    @property
    def pending(self) -> bool:
        """Whether `poll` may yet give results with no more samples."""
        held = any(each.results or len(each.decoder.workers) for each in self._rivals.pipelines)
        return held or self._pushed_at is not None

    @property
    def warnings(self) -> list[str]:
        """A line for each fault that shows now, but for the `silence`'s findings."""
        intake = self.pipeline.intake
        lasting = [*(f.text for f in intake.survey.clipping()), *intake.warnings] if intake else []
        return list({cause_of(text): text for text in lasting + self._report.recent}.values())

    def run(self, source: Iterable[Chunk | None]) -> Generator[Event, None, None]:
        """Yield a source's events, and `close`. It gives None now and then while it has nothing.

        If the source fails, what it gave until then is still decoded.
        """
        with closing(self):
            try:
                for chunk in source:
                    yield from self._in_parts(chunk) if chunk else self.poll()
                    if self.pipeline.decoder.found >= self._limit:
                        break
            except UraError:
                yield from self.finish(explain=False)
                raise
            getattr(source, "close", int)()  # A radio goes off the air while the decoder finishes.
            yield from self.finish()

    def push(self, chunk: Chunk) -> list[Event]:
        """Take more samples, and return the events that are ready."""
        self.counts.gaps += chunk.lost != 0
        for each in self._rivals.pipelines:
            each.push(chunk)
        if self._live:
            self._rivals.time(chunk)
        intake = self.pipeline.intake
        holds_back = intake and (intake.holds_back or self.kind.unit == "packet")
        self._pushed_at = time.monotonic() if holds_back or not self.settled else None
        return self._events()

    def poll(self, seconds: float = 0.0, pause: float = PAUSE_SECONDS) -> list[Event]:
        """Call this while no samples come. It waits that long at most for a result."""
        pause = LIVE_PAUSE_SECONDS if self._live else pause
        busy = [each for each in self._rivals.pipelines if len(each.decoder.workers)]
        if busy:
            busy[0].decoder.workers.wait(seconds)
        elif self._pushed_at is not None and time.monotonic() > self._pushed_at + pause:
            self._flush()
        elif self._pushed_at is not None:
            time.sleep(seconds)
        self._collect()
        return self._events(paused=not busy and self._pushed_at is None)

    def wait_for_room(self, seconds: float) -> bool:
        """Wait that long at most, and say whether a `push` would find the workers free."""
        for each in self._rivals.pipelines:
            if (workers := each.decoder.workers).full:
                workers.wait(seconds)
                if not workers.ready:
                    return False
        return True

    def tell(self, fault: Fault) -> list[Event]:
        """Add a fault that the source has seen. It is an event only the first time."""
        return [*self._report.new([fault], self.counts.seconds)]

    def retune(self, readings: Sequence[Reading]) -> None:
        """Take the samples from now on in another way, as when a tag gives their rate."""
        self._rivals.retune(readings)

    def finish(self, explain: bool = True) -> list[Event]:
        """End the stream. If nothing was found, the last events say why, with `explain`."""
        self.silence.close()
        for each in self._rivals.pipelines:
            each.keep(each.front.finish())
        self.ended = True
        events, counts = self._events(paused=True), self.counts
        closing_faults = counts.totals(self.kind.sent)
        if self._period and counts.decoded and not counts.messages:
            closing_faults.append(NO_MESSAGE)
        if explain and not self.pipeline.decoder.found:
            self.silence.findings = self.diagnose()
            closing_faults += self._findings()
        self.close()
        return events + [*self._report.once(closing_faults)]

    def diagnose(self) -> list[Fault]:
        """What the samples show, the likeliest cause of finding nothing first."""
        intake = self.pipeline.intake
        return intake.diagnose(self.names) if intake else []

    def suspend(self, grace: float) -> tuple[int, int]:
        """Decode what has come, for that many seconds at most, and end all threads and processes.

        Returns:
            The results and the unfinished jobs, which wait for `resume`.
        """
        deadline, pipelines = time.monotonic() + grace, self._rivals.pipelines
        self._flush()
        for workers in (each.decoder.workers for each in pipelines):
            while len(workers) and (left := deadline - time.monotonic()) > 0:
                workers.wait(left)
                self._collect()
        for each in pipelines:
            each.decoder.workers.suspend()
        self.silence.close()
        return sum(len(each.results) for each in pipelines), len(self.pipeline.decoder.workers)

    def resume(self) -> list[Event]:
        """Go on after `suspend`, with nothing lost."""
        for each in self._rivals.pipelines:
            each.decoder.workers.resume()
            if self._live:
                each.decoder.workers.warm_up()
        return self._events(paused=True)

    def close(self) -> None:
        """Abandon what is not decoded, and end all threads and processes."""
        self.silence.close()
        for each in self._rivals.pipelines:
            each.decoder.close()

    def _in_parts(self, chunk: Chunk) -> Generator[Event, None, None]:
        """Bare frames go in one by one, so that each result comes out before the next is begun."""
        while self.pipeline.intake is None and chunk.samples.shape[1] > (count := self.wanted):
            yield from self.push(replace(chunk, samples=chunk.samples[:, :count], arrival=None))
            chunk = Chunk(chunk.samples[:, count:], arrival=chunk.arrival)
        yield from self.push(chunk)

    def _flush(self) -> None:
        self._pushed_at = None
        for each in self._rivals.pipelines:
            each.keep(each.front.flush())

    def _collect(self) -> None:
        for each in self._rivals.pipelines:
            if each.decoder.workers.ready:
                each.keep(each.decoder.push(self._nothing))

    def _events(self, paused: bool = False) -> list[Event]:
        self._rivals.judge(paused, self.ended)
        pipeline, counts, report = self.pipeline, self.counts, self._report
        decoder, now = pipeline.decoder, pipeline.seconds
        shed = decoder.shed / pipeline.sample_rate
        report.show([SHEDDING.text] * (self._live and shed > counts.shed), now)
        counts.seconds, counts.shed = now, shed
        counts.taken = getattr(decoder, "taken", 0) / pipeline.sample_rate
        events: list[Event] = [*report.new(pipeline.faults, now)]
        events += report.once([WORKER_DIED] * bool(decoder.workers.deaths))
        pipeline.faults = []
        if self.settled:
            results, pipeline.results = pipeline.results, []
            for result in results:
                if (counts.frames or counts.messages) < self._limit:
                    counts.add(result)
                    events += [*self._faults_of(result), result]
        if self._endless and not self.ended:
            self.silence.follow(now, decoder.found, self.diagnose)
            events += [] if decoder.found else report.once(self._findings())
        return events

    def _faults_of(self, result: object) -> list[Fault]:
        if not isinstance(result, FrameResult):
            return []
        counts, faults = self.counts, list(faults_of(result, self.names))
        if not counts.messages and counts.decoded * self._period >= self.silence.patience:
            faults.append(NO_MESSAGE)
        self._report.show(result.warnings, counts.seconds)
        return self._report.new(faults, counts.seconds)

    def _findings(self) -> list[Fault]:
        """Clipping has been told already. Two findings of one cause are alternatives."""
        causes = [fault.cause for fault in self.silence.findings]
        return [
            Finding(f"{fault.cause} {causes[:place].count(fault.cause)}", fault.text)
            for place, fault in enumerate(self.silence.findings)
            if fault.cause != "clipping"
        ]
