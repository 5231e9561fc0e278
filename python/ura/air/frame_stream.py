"""What the decoders of bare frames and of a beacon's frames share: each frame's fate, in order."""

import math
from collections import deque
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ura import limits
from ura.air.decoders import Decoder, Decoding
from ura.air.faults import Fault
from ura.decoder import check_options, prepare
from ura.numerics.arrays import ComplexArray
from ura.parallel.threads import available_cores
from ura.parallel.workers import Job, JobResult, Workers
from ura.scheme import AnyScheme

LOST, ENDED = "lost", "ended"
"""A frame's status if it was not whole, and its cause if that was for the end of the stream."""
CUT = JobResult(LOST, "cut", "some of its samples are missing or not finite")
_WORTH_PROCESSES = 7.0
"""Seconds of decoding. A process takes half of one to load, and threads share a frame meanwhile."""


@dataclass(frozen=True)
class FrameResult(JobResult):
    """One frame: "decoded", "dropped" for want of time, "refused", or "lost" as it was not whole.

    Attributes:
        start: Its first sample, at the waveform's rate, if it was whole.
        beacon: The `carrier_offset`, `clock_offset` and `beacon_snr_db` of its `Capture`, if any.
        warnings: The faults of the radio and of the settings that it shows.
        utc: When it began, in seconds since the epoch, if the source of the samples tells.
        so_far: The frames of each status, up to and with this one.
        symbols: (antennas, frame_length) what it was decoded from, with `Decoding.keep_symbols`.
    """

    start: float | None = None
    beacon: dict[str, float] | None = None
    warnings: tuple[Fault, ...] = ()
    utc: float | None = None
    so_far: dict[str, int] = field(default_factory=dict)
    symbols: ComplexArray | None = None

    @property
    def payloads(self) -> list[bytes]:
        """The frame's messages, packed. None unless it was decoded."""
        return [] if self.frame is None else list(self.frame.payloads)


class FrameStream(Decoder):
    """A subclass cuts frames out of the stream, and calls `_submit` or `_lose` for each."""

    found = 0

    def __init__(self, scheme: AnyScheme, decoding: Decoding) -> None:
        check_options(threads=decoding.threads, **decoding.options)
        depth = decoding.queue_frames
        limits.whole_number("queue_frames", depth, 1, limits.MAX_QUEUE_FRAMES)
        self._depth = depth if decoding.live else math.inf
        self._given, self._keeps_symbols = scheme, decoding.keep_symbols
        self._scheme: Any = scheme
        self._options = {"threads": decoding.threads, **decoding.options, "warn": None}
        self._waits = not (decoding.live or decoding.background)
        # A user's own parts stay in the user's process.
        parts = [decoding.options.get(kind, "") for kind in ("detector", "stitcher")]
        named = all(isinstance(part, str) for part in (*parts, scheme.codebook))
        count = (decoding.threads or available_cores()) if named else 1
        self.workers = Workers(count, decoding.scheduler, partial(_load, scheme), not self._waits)
        self.workers.least_work = 0 if decoding.live else _WORTH_PROCESSES
        if decoding.live:
            self.workers.warm_up()
            prepare(scheme)
        self._facts: deque[dict[str, Any]] = deque()  # In order, since numbers may repeat.
        self._results: list[FrameResult] = []

    def flush(self) -> list[FrameResult]:
        return self._collect(everything=self._waits)

    def _submit(self, number: int, job: Job, symbols: ComplexArray, **facts: Any) -> None:
        """`facts` are fields of the frame's result."""
        job = partial(job, **self._options)
        self._results = self._collect()
        self._facts.append(facts | {"symbols": symbols if self._keeps_symbols else None})
        behind = self._depth < math.inf and len(self.workers) > 0
        self.workers.submit(number, job, self._depth, behind)
        self.found += 1

    def _lose(self, number: int, fate: JobResult) -> None:
        self._facts.append({})
        self.workers.skip(number, fate)
        self.found += 1

    def _collect(self, everything: bool = False) -> list[FrameResult]:
        results, self._results, workers = self._results, [], self.workers
        while workers.ready or (self._waits and workers.full) or (everything and len(workers)):
            done = workers.take()
            results.append(FrameResult(**vars(done), **self._facts.popleft()))
            if done.frame is not None and len(done.frame.bits):
                self._prefer(done.frame.scheme)
        return results

    def _prefer(self, heard: AnyScheme) -> None:
        """Try the senders' scheme first from now on, so that a frame is decoded only once."""
        if heard.has_own_codebook != self._scheme.has_own_codebook:
            self._scheme, self._options["fallback"] = heard, self._scheme
        elif self._scheme == self._given:
            self._options.pop("fallback", None)


def _load(scheme: AnyScheme) -> None:
    """A process that finds this function has imported the receivers of `ura.air` with it."""
    prepare(scheme)
