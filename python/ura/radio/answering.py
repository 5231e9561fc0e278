"""The loop of a device that answers beacons, on a radio with or without timestamps."""

import threading
from collections import deque
from collections.abc import Generator, Iterable
from contextlib import ExitStack

from ura import limits
from ura.air import TimedBurst
from ura.air.beacon.responder import Responder
from ura.numerics.arrays import BitArray
from ura.radio.sink import Sink
from ura.radio.source import Source
from ura.radio.stream import USUAL_BUFFER
from ura.radio.trials import Stopped, in_background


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
