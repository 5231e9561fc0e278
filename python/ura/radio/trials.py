"""The loops that transmit in a trial: free-running, every period, and in answer to beacons.

Each is a generator that ends soon after `stopped()` turns true.
"""

import itertools
import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from ura import limits
from ura.air import Beacon, Device, FreeRunning, TimedBurst, Waveform
from ura.numerics.arrays import BitArray, ComplexArray
from ura.parallel.threads import ThreadPool
from ura.radio.abilities import Abilities
from ura.radio.base import WAIT_SECONDS
from ura.radio.sink import Sink
from ura.radio.source import Source

Stopped = Callable[[], bool]

FIRST_FRAME_NS = 200_000_000
"""Time for the first frame to reach the radio, and for the same radio's receiver to start."""
REST_SECONDS = 1.0
"""A pause between packets that is worth turning a leaking transmitter off for."""
SILENCE_SAMPLES = 1 << 16
UNTIMED_SECONDS = 2.0
"""Of samples with no sound timestamp, after which a device gives up on its radio's clock."""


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
            sink.submit(frame, first_ns + _nanoseconds(number * period, waveform))
        if not sink.wait(stopped):
            return
        yield number
        if first_ns is None:
            _send_silence(sink, period - frame.shape[1], stopped)


def check_device(abilities: Abilities) -> None:
    """Refuse a radio that cannot be a device of a cell."""
    abilities.check_duplex()
    if not abilities.clock:
        raise abilities.refusal("a device must time its bursts, and this radio has no clock")


def answer_beacons(
    source: Source,
    sink: Sink,
    waveform: Waveform,
    device: Device,
    messages: Iterable[BitArray],
    stopped: Stopped,
    lead_time: float,
) -> Iterator[tuple[Beacon, TimedBurst] | None]:
    """Be a device of the cell: after each beacon, send a message in the next frame within reach.

    Args:
        source, sink: The two sides of one radio, with one channel each.
        messages: Each (message_bits,).
        lead_time: The least time in seconds between handing a burst over and its start.

    Yields:
        After each read, the beacon and the burst that answers it, or None.
    """
    lead = round(limits.real_number("lead time", lead_time, 0, 60) * waveform.sample_rate)
    check_device(source.abilities)
    anchor: tuple[int, int] | None = None
    timed_until = 0
    for bits in messages:
        burst = None
        while burst is None:
            if stopped():
                return
            sink.flush()
            if chunk := source.read():
                if chunk.lost != 0:
                    device.gap(chunk.lost)
                    anchor = None
                if chunk.time_ns is not None:
                    anchor, timed_until = (device.position, chunk.time_ns), device.position
                elif device.position - timed_until > UNTIMED_SECONDS * waveform.sample_rate:
                    raise replace(source.abilities, clock=False).refusal(
                        "a device must time its bursts, and this radio's timestamps do not "
                        "advance with its samples"
                    )
                if (beacons := device.push(chunk.samples)) and anchor:
                    position, time_ns = anchor
                    now = position + round((sink.now_ns() - time_ns) * 1e-9 * waveform.sample_rate)
                    burst = device.answer(bits, max(now, device.position) + lead)
            if burst is None:
                yield None
        sink.submit(burst.samples, time_ns + _nanoseconds(burst.start - position, waveform))
        sink.flush()
        yield beacons[-1], burst

    def read_on() -> bool:
        source.read()
        return stopped()

    sink.drain(read_on)  # Some radios' clocks run only while they receive.


def beacon_frame(waveform: Waveform, channels: int) -> ComplexArray:
    """The beacon on the first of a radio's outputs, and silence on the others."""
    return np.pad(waveform.beacon()[None], ((0, channels - 1), (0, 0)))


@contextmanager
def beacon_thread(
    sink: Sink, waveform: Waveform, timed: bool, ended: threading.Event
) -> Iterator[None]:
    """Send beacons from a thread, because a write may block for longer than a reader can wait.

    It ends with the `with` block. If the radio fails it sets `ended`, and the block's end raises.
    """

    def send(frame: ComplexArray) -> None:
        try:
            frames = itertools.repeat(frame)
            for _ in send_each_period(sink, waveform, frames, ended.is_set, timed):
                pass
        finally:
            ended.set()

    sink.start()
    with closing(ThreadPool(1, "ura-beacons")) as pool:
        sending = pool.submit(send, beacon_frame(waveform, sink.settings.channels))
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


def _nanoseconds(samples: int, waveform: Waveform) -> int:
    return round(samples * 1e9 / waveform.sample_rate)
