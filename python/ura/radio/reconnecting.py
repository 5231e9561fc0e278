"""Opening the source that a driver calls for: once, or again after each outage."""

import dataclasses
import math
import time
from collections.abc import Callable, Generator, Iterator
from concurrent import futures
from contextlib import closing
from itertools import accumulate

from ura.air.faults import Fault, Warn
from ura.errors import UraError
from ura.parallel.pool import detached
from ura.radio.base import WAIT_SECONDS, Chunk, Delivery, RadioAbsent
from ura.radio.kraken import KrakenSource
from ura.radio.rtl_tcp import RtlTcpSource
from ura.radio.settings import Settings
from ura.radio.source import Source

SOURCES: dict[str, Callable[[Settings, Warn | None], Delivery]] = {
    "kraken": KrakenSource,
    "rtl_tcp": RtlTcpSource,
}
"""By driver. Every other driver is SoapySDR's."""
FIRST_PAUSE = 0.25
LONGEST_PAUSE = 10.0
"""Seconds between tries. They double, and start afresh once a radio has run for this long."""
DATING_SECONDS = 0.15
"""Of samples that are held back to date the end of an outage: a whole buffer of an RTL-SDR."""
CLOSING_SECONDS = 1.0
"""How long closing waits for a try that is under way."""


def open_source(settings: Settings, warn: Warn | None = None) -> Delivery:
    """Open a KrakenSDR's server, rtl_tcp or a SoapySDR radio, as `settings.device` says."""
    return SOURCES.get(settings.arguments["driver"], Source)(settings, warn)


class Reconnecting(Delivery):
    """Any radio that `open_source` opens, for as long as it is read.

    While the radio is away, reads give None. It warns once when an outage begins, and once when it
    ends. The next chunk's `lost` is then the outage's length by this computer's clock, and
    `time_ns` is None from there on.

    A radio that is absent at first is waited for too. If it refuses its settings instead, `wait` or
    a read raises that. `radio_rate` is 0 until it has been opened.

    Attributes:
        outages: How often the radio was lost.
    """

    def __init__(self, settings: Settings, warn: Warn | None = None) -> None:
        super().__init__(settings, warn)
        self.outages = 0
        self._source: Delivery | None = None
        self._away = False
        self._ended: float | None = None  # When the last sample arrived, on the monotonic clock.
        # Closing it closes the radio, or the one that a try under way may yet open.
        self._chunks = self._closing.enter_context(closing(self._endless()))

    def wait(self, stopped: Callable[[], bool]) -> bool:
        """Wait until the radio is first open, or return False once `stopped()`."""
        while not self.radio_rate and not stopped():
            self.read_raw()
        return bool(self.radio_rate)

    def read_raw(self) -> Chunk | None:
        """The radio's next samples, or None if none came within about a tenth of a second."""
        return next(self._chunks, None)

    def _apply(self, name: str, settings: Settings) -> None:
        if (source := self._source) is not None:  # One that is opened later gets `settings`.
            source.change(name, getattr(settings, name))

    def _endless(self) -> Generator[Chunk | None, None, None]:
        pause = 0.0
        while True:
            opened_at = math.inf
            try:
                with (yield from self._open()) as source:
                    opened_at = time.monotonic()
                    yield from self._read(source)
            except UraError as error:
                if not self.radio_rate and not isinstance(error, RadioAbsent):
                    raise
                if not self._away:
                    self._away, self.outages = True, self.outages + (self._ended is not None)
                    self._warn(Fault.of(error, "no radio, so trying to reconnect"))
            self._source, now = None, time.monotonic()
            pause = 0.0 if now - opened_at > LONGEST_PAUSE else pause
            pause = min(max(2 * pause, FIRST_PAUSE), LONGEST_PAUSE)
            while (early := now + pause - time.monotonic()) > 0:
                time.sleep(min(early, WAIT_SECONDS))
                yield None

    def _open(self) -> Generator[None, None, Delivery]:
        # It shares the warner, or each radio that is opened would repeat the warnings of the last.
        opening = detached(lambda: open_source(self.settings, self._warner), "ura-reconnect")
        try:
            while not futures.wait([opening], WAIT_SECONDS).done:
                yield None
        except GeneratorExit:
            opening.add_done_callback(_close_unwanted)
            futures.wait([opening], CLOSING_SECONDS)
            raise
        return opening.result()

    def _read(self, source: Delivery) -> Iterator[Chunk | None]:
        """Until it fails. After an outage, the first chunks are held back to date its end."""
        if self.radio_rate not in (0, source.radio_rate):
            text = (
                f"the radio now runs at {source.radio_rate:,.10g} samples/s: waiting until it has "
                f"{self.radio_rate:,.10g} again"
            )
            self._warn_once("other rate", text)
            raise UraError(text)
        self._source, self.radio_rate = source, source.radio_rate
        channels, earlier, held = source.settings.channels, self.overflows, list[Chunk]()
        self.settings = dataclasses.replace(self.settings, channels=channels, fewer_channels=False)
        for name in ("gain", "frequency"):  # Either may have changed while it was being opened.
            if getattr(source.settings, name) != getattr(self.settings, name):
                self._apply(name, self.settings)
        yield None
        try:
            while True:
                held += filter(None, [chunk := source.read_raw()])
                self.overflows = earlier + source.overflows
                seconds = sum(each.samples.shape[1] for each in held) / self.radio_rate
                if not (self._away and chunk and seconds < DATING_SECONDS):
                    yield from self._dated(held) if held else [None]
                    held = []
        except UraError:
            yield from self._dated(held)
            raise

    def _dated(self, chunks: list[Chunk]) -> Iterator[Chunk]:
        """The one that came soonest tells when they began, and so how long an outage was."""
        if chunks and self._away and self._ended is not None:
            ends = accumulate((each.lost or 0) + each.samples.shape[1] for each in chunks)
            began = min(_steady(each) - end / self.radio_rate for each, end in zip(chunks, ends))
            outage = max(began - self._ended, 0.0)
            lost = max(round(outage * self.radio_rate), 1) + (chunks[0].lost or 0)
            chunks = [dataclasses.replace(chunks[0], lost=lost), *chunks[1:]]
            text = f"the radio is back, after {outage:.1f} s in which nothing was heard"
            self._warn(Fault("back", text))
        for chunk in chunks:
            self._away, self._ended = False, _steady(chunk)
            yield dataclasses.replace(chunk, time_ns=None) if self.outages else chunk


def _close_unwanted(opening: futures.Future[Delivery]) -> None:
    if opening.exception() is None:
        opening.result().close()


def _steady(chunk: Chunk) -> float:
    """When a chunk arrived, by a clock that nobody sets."""
    assert chunk.arrival is not None
    return chunk.arrival - time.time() + time.monotonic()
