"""The three loops of a trial: send every period, answer beacons, and listen.

Each is a generator that ends soon after `stopped()` turns true.
"""

import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager

import numpy as np

from ura import limits
from ura.air import Beacon, Capture, Device, Synchroniser, TimedBurst, Waveform
from ura.errors import UraError
from ura.numerics.arrays import BitArray, ComplexArray
from ura.parallel.threads import ThreadPool
from ura.radio.sink import Sink
from ura.radio.source import Chunk, Source

Stopped = Callable[[], bool]

FIRST_FRAME_NS = 200_000_000
"""Time for the first frame to reach the radio, and for the same radio's receiver to start."""
SILENCE_SAMPLES = 1 << 16


def send_each_period(
    sink: Sink,
    waveform: Waveform,
    frames: Iterable[ComplexArray],
    stopped: Stopped,
    timed: bool = True,
) -> Iterator[int]:
    """Send (channels, n) frames one period apart, and yield each one's number once it is taken.

    They go as timed bursts, so that a late one costs only itself. If the radio has no clock, or
    `timed` is false, they go as one stream with silence between them.
    """
    period = waveform.period_samples
    sink.start()
    first_ns = sink.now_ns() + FIRST_FRAME_NS if timed and sink.has_clock else None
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
    if not source.has_clock:
        raise UraError("a device must time its bursts, and this radio has no clock")
    anchor: tuple[int, int] | None = None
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
                    anchor = device.position, chunk.time_ns
                if (beacons := device.push(chunk.samples)) and anchor:
                    position, time_ns = anchor
                    now = position + round((sink.now_ns() - time_ns) * 1e-9 * waveform.sample_rate)
                    burst = device.answer(bits, max(now, device.position) + lead)
            if burst is None:
                yield None
        sink.submit(burst.samples, time_ns + _nanoseconds(burst.start - position, waveform))
        sink.flush()
        yield beacons[-1], burst


def listen(
    source: Source, synchroniser: Synchroniser, stopped: Stopped
) -> Iterator[tuple[Chunk, list[Capture]]]:
    """Yield each read, with the frames that it completes."""
    while not stopped():
        if chunk := source.read():
            captures = [] if chunk.lost == 0 else synchroniser.gap(chunk.lost)
            yield chunk, captures + synchroniser.push(chunk.samples)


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


def _send_silence(sink: Sink, count: int, stopped: Stopped) -> None:
    while count > 0 and not stopped():
        size = min(count, SILENCE_SAMPLES)
        sink.submit(np.zeros((sink.settings.channels, size), np.complex64), last=False)
        sink.wait(stopped)
        count -= size


def _nanoseconds(samples: int, waveform: Waveform) -> int:
    return round(samples * 1e9 / waveform.sample_rate)
