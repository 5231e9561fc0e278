"""The loops that transmit in a trial: free-running, and once in every period.

Each is a generator that ends soon after `stopped()` turns true.
"""

import itertools
import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager

import numpy as np

from ura.air import FreeRunning, Waveform
from ura.numerics.arrays import ComplexArray
from ura.parallel.pool import BackgroundPool
from ura.radio.base import WAIT_SECONDS
from ura.radio.sink import Sink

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
    rng: np.random.Generator | None = None,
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
        burst = waveform.burst(payload, rng)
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
