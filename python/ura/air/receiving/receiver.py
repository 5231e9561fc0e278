"""The one loop from samples to messages."""

import time
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ura.air.chunks import Chunk
from ura.air.decoders import Decoding
from ura.air.diagnosis import OPTIONS, Names, SampleHistory
from ura.air.faults import Fault, Warner
from ura.air.frame_stream import FrameResult
from ura.air.kinds import WINDOW_SYMBOLS, Signal, kind_of
from ura.air.receiving.clock import Clock
from ura.air.receiving.counts import Counts
from ura.air.receiving.events import NO_MESSAGE, WORKER_DIED, Event, Explanation, faults_of
from ura.air.receiving.rivals import Reading, Rival, Rivals
from ura.air.receiving.silence import Silence
from ura.detection.misfit import MISFIT, OTHER_CODEBOOK
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray

PAUSE_SECONDS = 0.3
LIVE_PAUSE_SECONDS = 1.0
"""With no sample for so long, what is held back is decoded. Some radios deliver twice a second."""
MEMORY_SECONDS = 3.0
"""How long a live receiver remembers a fault, so that one which has been mended goes away."""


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
        silence: How long nothing has been found, and the `explanations` of why.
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
        self.kind, self.names, self.counts = kind_of(readings[0].signal), names, Counts()
        self._live, self._endless, self._limit = how.live, endless, limit or float("inf")
        self._ready: list[Event] = []
        self._warner = Warner(self._ready.append)
        memory = MEMORY_SECONDS if how.live else None
        rival = partial(Rival, partial(self.kind.open, how=how), antennas=antennas, memory=memory)
        self._rivals = Rivals(readings, partial(rival, full_scale=full_scale, warn=self._warner))
        self._nothing = np.zeros((antennas, 0), np.complex64)
        self._pushed_at: float | None = None
        self._deaths, self.ended = 0, False
        self._period = self.kind.spacing(self.signal) / self._rivals.first.sample_rate
        self.silence = Silence(self._period)

    @property
    def signal(self) -> Signal:
        """What the samples are taken to hold."""
        return self._rivals.first.reading.signal

    @property
    def rate(self) -> float:
        """The samples a second that they are taken to be at. 1 if it is unknown."""
        return self._rivals.first.radio_rate

    @property
    def settled(self) -> bool:
        """Whether there is no more doubt about those two."""
        return self._rivals.settled

    @property
    def clock(self) -> Clock:
        """The time of day of each second of the stream."""
        return self._rivals.first.clock

    @property
    def history(self) -> SampleHistory | None:
        """What a radio's raw samples have shown. None for bare frames."""
        return self._rivals.first.survey

    @property
    def found(self) -> int:
        """Frames or packets so far. A frame counts before it is decoded."""
        return self._rivals.first.decoder.found

    @property
    def wanted(self) -> int:
        """The most samples for one `push` that should return promptly."""
        return self._rivals.first.decoder.wanted

    @property
    def pending(self) -> bool:
        """Whether `poll` may yet give results with no more samples."""
        held = any(each.results or len(each.workers) for each in self._rivals)
        return held or self._pushed_at is not None

    @property
    def warnings(self) -> list[Fault]:
        """The faults that have shown lately, but for the `silence`'s explanations."""
        recent = self._warner.since(self.counts.seconds - MEMORY_SECONDS)
        return [fault for fault in recent if not isinstance(fault, Explanation)]

    def run(self, source: Iterable[Chunk | None]) -> Generator[Event, None, None]:
        """Yield a source's events, and `close`. It gives None now and then while it has nothing.

        If the source fails, what it gave until then is still decoded.
        """
        with closing(self):
            try:
                for chunk in source:
                    yield from self._in_parts(chunk) if chunk else self.poll()
                    if self.found >= self._limit:
                        break
            except UraError:
                yield from self.finish(explain=False)
                raise
            if isinstance(source, Generator):
                source.close()  # A radio goes off the air while the decoder finishes.
            yield from self.finish()

    def push(self, chunk: Chunk) -> list[Event]:
        """Take more samples, and return the events that are ready."""
        self.counts.gaps += chunk.lost != 0
        for each in self._rivals:
            each.decoder.sure = self.settled
            each.take(chunk)
        if self._live:
            self._rivals.time(chunk)
        first = self._rivals.first
        holds_back = first.holds_back or first.decoder.holds_back or not self.settled
        self._pushed_at = time.monotonic() if holds_back else None
        return self._events()

    def poll(self, seconds: float = 0.0, pause: float = PAUSE_SECONDS) -> list[Event]:
        """Call this while no samples come. It waits that long at most for a result."""
        pause = LIVE_PAUSE_SECONDS if self._live else pause
        busy = [each for each in self._rivals if len(each.workers)]
        if busy:
            busy[0].workers.wait(seconds)
        elif self._pushed_at is not None and time.monotonic() > self._pushed_at + pause:
            self._flush()
        elif self._pushed_at is not None:
            time.sleep(seconds)
        self._collect()
        return self._events(paused=not busy and self._pushed_at is None)

    def wait_for_room(self, seconds: float) -> bool:
        """Wait that long at most, and say whether a `push` would find the workers free."""
        for each in self._rivals:
            if (workers := each.workers).full:
                workers.wait(seconds)
                if not workers.ready:
                    return False
        return True

    def tell(self, fault: Fault) -> list[Event]:
        """Add a fault that the source has seen. It is an event only the first time."""
        self._warner(fault)
        return self._hand_out()

    def expect(self, samples: int) -> None:
        """Note how long the stream will be, so that a long one gets all the cores early."""
        for each in self._rivals:
            signal = each.reading.signal
            length = self.kind.spacing(signal) or self.kind.shortest(signal)
            each.workers.expected = samples * each.sample_rate / each.radio_rate / length

    def tap(self, take: Callable[[int | None, ComplexArray], object]) -> None:
        """Show `take` all that the decoder gets: the samples lost before each piece, and that."""
        self._rivals.first.tap = take

    def retune(self, readings: Sequence[Reading]) -> None:
        """Take the samples from now on in another way, as when a tag gives their rate."""
        self._rivals.retune(readings)

    def finish(self, explain: bool = True) -> list[Event]:
        """End the stream. If nothing was found, the last events say why, with `explain`."""
        self.silence.close()
        for each in self._rivals:
            each.finish()
        self.ended = True
        events, counts = self._events(paused=True), self.counts
        self._warner.tell(counts.totals(self.kind.sent))
        if self._period and counts.decoded and not counts.messages:
            self._tell_of_no_message()
        if explain and not self.found:
            self.silence.findings = self.diagnose()
            self._warner.tell(self.silence.explanations)
        self.close()
        return events + self._hand_out()

    def diagnose(self) -> list[Fault]:
        """What the samples show, the likeliest cause of finding nothing first."""
        return self._rivals.first.diagnose(self.names)

    def suspend(self, grace: float) -> tuple[int, int]:
        """Decode what has come, for that many seconds at most, and end all threads and processes.

        Returns:
            The results and the unfinished jobs, which wait for `resume`.
        """
        deadline, rivals = time.monotonic() + grace, self._rivals
        self._flush()
        for workers in (each.workers for each in rivals):
            while len(workers) and (left := deadline - time.monotonic()) > 0:
                workers.wait(left)
                self._collect()
        for each in rivals:
            each.workers.suspend()
        self.silence.close()
        return sum(len(each.results) for each in rivals), len(rivals.first.workers)

    def resume(self) -> list[Event]:
        """Go on after `suspend`, with nothing lost."""
        for each in self._rivals:
            each.workers.resume()
            if self._live:
                each.workers.warm_up()
        return self._events(paused=True)

    def close(self) -> None:
        """Abandon what is not decoded, and end all threads and processes."""
        self.silence.close()
        for each in self._rivals:
            each.decoder.close()

    def _in_parts(self, chunk: Chunk) -> Generator[Event, None, None]:
        """A long chunk goes in bit by bit, so that results come out as they become ready."""
        while chunk.samples.shape[1] > (count := self.wanted):
            rest = chunk.samples[:, count:]
            arrival = chunk.arrival and chunk.arrival - rest.shape[1] / self.rate
            yield from self.push(replace(chunk, samples=chunk.samples[:, :count], arrival=arrival))
            chunk = Chunk(rest, arrival=chunk.arrival)
        yield from self.push(chunk)

    def _flush(self) -> None:
        self._pushed_at = None
        for each in self._rivals:
            each.flush()

    def _collect(self) -> None:
        for each in self._rivals:
            if each.workers.ready:
                each.push(self._nothing)

    def _events(self, paused: bool = False) -> list[Event]:
        """The faults that are new, and the results too once their reading is known to be right."""
        self._rivals.judge(paused, self.ended)
        self._follow_decoder()
        if self.settled:
            self._accept_results()
        if self._endless and not self.ended:
            self.silence.follow(self.counts.seconds, self.found, self.diagnose)
            if not self.found:
                self._warner.tell(self.silence.explanations)
        return self._hand_out()

    def _hand_out(self) -> list[Event]:
        events = self._ready.copy()
        self._ready.clear()
        return events

    def _follow_decoder(self) -> None:
        first, counts = self._rivals.first, self.counts
        decoder, rate = first.decoder, first.sample_rate
        self._warner.now = counts.seconds = first.seconds
        counts.shed, counts.taken = decoder.shed / rate, decoder.taken / rate
        counts.overloaded = decoder.overloaded or counts.overloaded
        if decoder.workers.deaths > self._deaths:
            self._deaths = decoder.workers.deaths
            self._warner(WORKER_DIED)

    def _accept_results(self) -> None:
        winner, counts = self._rivals.first, self.counts
        if winner.reading.note and self.found:
            self._warner(Fault("reading", winner.reading.note))
            winner.reading = winner.reading._replace(note="")
        results, winner.results = winner.results, []
        for result in results:
            if (counts.frames or counts.messages) < self._limit:
                counts.add(result)
                result = self._review(result) if isinstance(result, FrameResult) else result
                self._ready.append(result)

    def _review(self, result: FrameResult) -> FrameResult:
        """Tell what went wrong with a frame, and give it all its warnings and the counts."""
        counts, warnings = self.counts, list(result.warnings)
        if result.start is not None:
            length = self.kind.shortest(self.signal)
            warnings[:0] = self._rivals.first.warnings_about(result.start, length)
        if result.frame is not None:
            faults = (Fault(*each) for each in result.frame.warnings.items())
            # Once messages have come, the scheme fits, and such a signal is a neighbour's.
            warnings += (fault for fault in faults if fault.cause != MISFIT or not counts.messages)
        self._warner.tell([*warnings, *faults_of(result, self.names)])
        if not counts.messages and counts.decoded * self._period >= self.silence.patience:
            self._tell_of_no_message()
        return replace(result, warnings=tuple(warnings), so_far=counts.statuses)

    def _tell_of_no_message(self) -> None:
        if not any(fault.cause in (OTHER_CODEBOOK, MISFIT) for fault in self._warner.since(0)):
            self._warner(NO_MESSAGE)


@lru_cache(maxsize=8)
def warm_up(signal: Any) -> None:
    """For a waveform or a scheme. It takes about a second, once the code is compiled."""
    with closing(Receiver(signal, 1, Decoding(threads=1, live=True))) as receiver:
        if receiver.history:
            count = 2 * WINDOW_SYMBOLS * round(receiver.rate / signal.symbol_rate)
            noise = np.random.default_rng(0).standard_normal((1, 2 * count), np.float32)
            receiver.push(Chunk(noise.view(np.complex64)))
            receiver.history.waterfall()
