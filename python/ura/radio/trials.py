"""The loops that transmit in a trial: free-running, once in every period, and behind a beacon.

Each is a generator that ends soon after `stopped()` turns true.
"""

import itertools
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager

import numpy as np

from ura import limits
from ura.air import FreeRunning, TimedBurst, Waveform
from ura.air.beacon.responder import Responder
from ura.numerics.arrays import BitArray, ComplexArray
from ura.parallel.pool import BackgroundPool
from ura.radio.base import WAIT_SECONDS
from ura.radio.sink import Sink
from ura.radio.source import Source
from ura.radio.stream import USUAL_BUFFER

Stopped = Callable[[], bool]

FIRST_FRAME_NS = 200_000_000
"""Time for the first frame to reach the radio, and for the same radio's receiver to start."""
REST_SECONDS = 1.0
"""A pause between packets that is worth turning a leaking transmitter off for."""
SILENCE_SAMPLES = 1 << 16


def send_bursts(
    sink: Sink,
    waveform: FreeRunning,
    payloads: Iterable[bytes | None],
    stopped: Stopped,
    rate: float,
    duty_cycle: float,
) -> Iterator[bytes]:
    """Send each payload as a free-running burst, and yield it once the radio has taken it.

    Short pauses are sent as silence, so the radio's own crystal times them, whatever it queues.
    In long ones the stream ends, and the radio rests.

    Args:
        payloads: None stands for one that has not come yet. The radio then rests.
        rate: The most bursts a second.
        duty_cycle: The largest share of the time on the air.
    """
    pause = round(FIRST_FRAME_NS * 1e-9 * waveform.sample_rate)
    since = time.monotonic() + FIRST_FRAME_NS * 1e-9  # When the pause begins on the air.
    for payload in payloads:
        if pause < REST_SECONDS * waveform.sample_rate:
            _send_silence(sink, pause, stopped)
        else:
            _rest(sink, since + pause / waveform.sample_rate, stopped)
        if stopped():
            return
        if payload is None:
            pause = 0
            sink.end_burst()
            sink.wait(stopped)
            sink.rest()
            continue
        burst = waveform.burst(payload)
        since = max(since, time.monotonic()) + len(burst) / waveform.sample_rate
        sink.submit(burst, last=False)
        sink.submit_silence(0)  # Or the filter would hold the burst's end back.
        if not sink.wait(stopped):
            return
        yield payload
        on_air = waveform.air_samples(len(payload))
        pause = math.ceil(max(waveform.sample_rate / rate, on_air / duty_cycle)) - len(burst)


def send_each_period(
    sink: Sink,
    waveform: Waveform,
    frames: Iterable[ComplexArray],
    stopped: Stopped,
    timed: bool = True,
) -> Iterator[int]:
    """Send (channels, n) frames one period apart, and yield each one's number once it is taken.

    They go as timed bursts, so that a late one costs only itself. If the radio has no clock
    that runs, or `timed` is false, they go as one stream with silence between them.
    """
    period = waveform.period_samples
    sink.start()
    first_ns = sink.now_ns() + FIRST_FRAME_NS if timed and sink.clock_runs else None
    if first_ns is None:
        _send_silence(sink, round(FIRST_FRAME_NS * 1e-9 * waveform.sample_rate), stopped)
    for number, frame in enumerate(frames):
        if stopped():
            return
        if first_ns is None:
            sink.submit(frame, last=False)
        else:
            sink.submit(frame, first_ns + round(number * period * 1e9 / waveform.sample_rate))
        if not sink.wait(stopped):
            return
        yield number
        if first_ns is None:
            _send_silence(sink, period - frame.shape[1], stopped)


def send_beacons(sink: Sink, waveform: Waveform, stopped: Stopped, timed: bool) -> Iterator[int]:
    """Likewise the beacon for ever, on the first of the radio's outputs."""
    frame = np.pad(waveform.beacon()[None], ((0, sink.settings.channels - 1), (0, 0)))
    return send_each_period(sink, waveform, itertools.repeat(frame), stopped, timed)


@contextmanager
def in_background(send: Callable[[], object], ended: threading.Event) -> Iterator[None]:
    """Transmit from a thread, because a write may block for longer than a reader can wait.

    The `with` block's end sets `ended`, which `send` must heed, and raises what `send` raised.
    An early end of `send` sets it too.
    """
    with closing(BackgroundPool()) as pool:
        sending = pool.submit(lambda work: work(), send)
        sending.add_done_callback(lambda _: ended.set())
        try:
            yield
        finally:
            ended.set()
        sending.result()


def _rest(sink: Sink, until: float, stopped: Stopped) -> None:
    sink.drain(stopped)
    sink.rest()
    while (left := until - time.monotonic()) > 0 and not stopped():
        time.sleep(min(left, WAIT_SECONDS))


def _send_silence(sink: Sink, count: int, stopped: Stopped) -> None:
    while count > 0 and not stopped():
        sink.submit_silence(min(count, SILENCE_SAMPLES))
        sink.wait(stopped)
        count -= SILENCE_SAMPLES


class _Feed:
    """One unbroken stream for a transmitter: silence, and each burst at its place in it.

    Attributes:
        position: The first place that is still free. It stands still while `lock` is held.
    """

    def __init__(self, sink: Sink, position: int) -> None:
        self._sink, self.position, self.lock = sink, position, threading.Lock()
        self.bursts: deque[TimedBurst] = deque()
        self.last, self.ended = threading.Event(), threading.Event()

    def run(self) -> None:
        """Keep the radio supplied until `ended`, or after `last` until every burst is taken."""
        while (self.bursts or not self.last.is_set()) and not self.ended.is_set():
            with self.lock:
                burst, position = self.bursts.popleft() if self.bursts else None, self.position
                self.position = (
                    burst.start + len(burst.samples) if burst else position + USUAL_BUFFER
                )
            self._sink.submit_silence((burst.start if burst else self.position) - position)
            if burst:
                self._sink.submit(burst.samples, last=False)
            self._sink.wait(self.ended.is_set)


def answer_beacons(
    source: Source,
    sink: Sink,
    device: Responder,
    messages: Iterable[BitArray],
    stopped: Stopped,
    lead_time: float,
) -> Generator[TimedBurst | None, None, None]:
    """Be a device of the cell: send each message in the next frame within reach.

    Args:
        source, sink: The two sides of one radio, with one channel each.
        messages: Each (message_bits,).
        lead_time: Seconds between handing a burst over and its start: with timestamps the least,
            and without them the most.

    Yields:
        After each read, the burst of the next message if it was handed over, or None.
    """
    rate = sink.settings.sample_rate
    lead = round(limits.real_number("lead time", lead_time, 0, 60) * rate)
    anchor: tuple[int, int] | None = None  # A place in the received stream, and its time.
    feed: _Feed | None = None

    def listen() -> bool:
        """Read once, and return whether to stop."""
        nonlocal anchor
        if chunk := source.read():
            if chunk.lost != 0:
                device.gap(chunk.lost)
                anchor = None
            if chunk.time_ns is not None:
                anchor = device.position, chunk.time_ns
            device.push(chunk.samples)
        return stopped() or (feed is not None and feed.ended.is_set())

    def respond(bits: BitArray) -> TimedBurst | None:
        if feed is not None:
            with feed.lock:
                if burst := device.respond(bits, feed.position, feed.position + lead):
                    feed.bursts.append(burst)
            return burst
        if not sink.flush() or anchor is None:
            return None
        position, time_ns = anchor
        now = max(position + round((sink.now_ns() - time_ns) * 1e-9 * rate), device.position)
        late = sink.late
        if burst := device.respond(bits, now + lead):
            sink.submit(burst.samples, time_ns + round((burst.start - position) * 1e9 / rate))
        sent = sink.late == late  # If not, the message waits for the next frame.
        sink.flush()
        return burst if sent else None

    source.watches_clipping = False  # Its own bursts may clip. The device looks at the beacons.
    source.start()  # Some radios' clocks run only while they receive.
    sink.start()
    with ExitStack() as threads:
        for bits in messages:
            burst = None
            while burst is None:
                if listen():
                    return
                if device.locked and feed is None and not (anchor or sink.bursts):
                    feed, device.timed = _Feed(sink, device.position), False
                    threads.enter_context(in_background(feed.run, feed.ended))
                burst = respond(bits)
                yield (burst := None if burst and burst.probe else burst)
        if feed is not None:
            feed.last.set()
            while not listen():
                pass
            feed = None
    sink.drain(listen)
