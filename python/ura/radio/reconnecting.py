"""A source that outlives its radio: it opens the radio again, and reports the outage as a gap."""

import dataclasses
import math
import time
from collections import deque
from collections.abc import Callable
from concurrent import futures

from ura.air.faults import Fault, Warn
from ura.errors import UraError
from ura.parallel.detached import detached
from ura.radio.base import WAIT_SECONDS, RadioAbsent
from ura.radio.delivery import Chunk, Delivery
from ura.radio.opening import open_source
from ura.radio.settings import Settings

FIRST_PAUSE = 0.25
LONGEST_PAUSE = 10.0
"""Seconds between tries. They double, and start afresh once a radio has run for this long."""
DATING_SECONDS = 0.15
"""Of samples that are held back to date the end of an outage: a whole buffer of an RTL-SDR."""
CLOSING_SECONDS = 1.0
"""How long closing waits for a try that is under way."""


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
        self._opening: futures.Future[Delivery] | None = None
        self._pause, self._next_try, self._opened_at = 0.0, 0.0, 0.0
        self._away = False
        self._undated: list[Chunk] = []
        self._due: deque[Chunk] = deque()
        self._ended: float | None = None  # When the last sample arrived, on the monotonic clock.
        self._earlier_overflows = 0

    def wait(self, stopped: Callable[[], bool]) -> bool:
        """Wait until the radio is open, or return False once `stopped()`."""
        while self._source is None and not stopped():
            self._try_to_open()
        return self._source is not None

    def read_raw(self) -> Chunk | None:
        """The radio's next samples, or None if none came within about a tenth of a second."""
        if self._source is not None and not self._due:
            self._read(self._source)
        elif not self._due:
            self._try_to_open()
        return self._due.popleft() if self._due else None

    def _apply(self, name: str, settings: Settings) -> None:
        if (source := self._source) is not None:  # One that is opened later gets `settings`.
            source.change(name, getattr(settings, name))

    def close(self) -> None:
        """Close the radio, or the one that a try under way may yet open."""
        source, opening, self._source, self._opening = self._source, self._opening, None, None
        self._next_try = math.inf
        if source is not None:
            source.close()
        if opening is not None:
            opening.add_done_callback(_close_unwanted)
            futures.wait([opening], CLOSING_SECONDS)

    def _read(self, source: Delivery) -> None:
        try:
            chunk = source.read_raw()
        except UraError as error:
            self._end_outage()
            self._source, self._earlier_overflows = None, self.overflows
            source.close()
            if time.monotonic() - self._opened_at > LONGEST_PAUSE:
                self._pause = 0.0
            self._failed(error)
            return
        self.overflows = self._earlier_overflows + source.overflows
        if chunk is not None:
            (self._undated.append if self._away else self._deliver)(chunk)
        held = sum(each.samples.shape[1] for each in self._undated) / self.radio_rate
        if chunk is None or held >= DATING_SECONDS:
            self._end_outage()

    def _end_outage(self) -> None:
        """If samples have come again: the chunk that came soonest tells when they began."""
        chunks, self._undated = self._undated, []
        seconds, began = 0.0, math.inf
        for chunk in chunks:
            seconds += ((chunk.lost or 0) + chunk.samples.shape[1]) / self.radio_rate
            began = min(began, _on_steady_clock(chunk) - seconds)
        if chunks and self._ended is not None:
            outage = max(began - self._ended, 0.0)
            lost = max(round(outage * self.radio_rate), 1) + (chunks[0].lost or 0)
            chunks[0] = dataclasses.replace(chunks[0], lost=lost)
            text = f"the radio is back, after {outage:.1f} s in which nothing was heard"
            self._warn(Fault("back", text))
        for chunk in chunks:
            self._deliver(chunk)

    def _deliver(self, chunk: Chunk) -> None:
        self._away, self._ended = False, _on_steady_clock(chunk)
        self._due.append(dataclasses.replace(chunk, time_ns=None) if self.outages else chunk)

    def _try_to_open(self) -> None:
        """Take one step, which blocks for a tenth of a second at most."""
        if self._opening is None:
            if (early := self._next_try - time.monotonic()) > 0:
                time.sleep(min(early, WAIT_SECONDS))
                return
            self._opening = detached(self._open, "ura-reconnect")
        if not futures.wait([self._opening], WAIT_SECONDS).done:
            return
        opening, self._opening = self._opening, None
        try:
            self._source = source = opening.result()
        except UraError as error:
            if not self.radio_rate and not isinstance(error, RadioAbsent):
                raise
            self._failed(error)
            return
        self._opened_at, self.radio_rate = time.monotonic(), source.radio_rate
        self.settings = dataclasses.replace(
            self.settings, channels=source.settings.channels, fewer_channels=False
        )

    def _open(self) -> Delivery:
        # Each radio that is opened would repeat the warnings of the last.
        source = open_source(self.settings, self._warner)
        if self.radio_rate and source.radio_rate != self.radio_rate:
            source.close()
            text = (
                f"the radio now runs at {source.radio_rate:,.10g} samples/s: waiting until it has "
                f"{self.radio_rate:,.10g} again"
            )
            self._warn_once("other rate", text)
            raise UraError(text)
        return source

    def _failed(self, error: UraError) -> None:
        self._pause = min(max(2 * self._pause, FIRST_PAUSE), LONGEST_PAUSE)
        self._next_try = time.monotonic() + self._pause
        if not self._away:
            self._away = True
            self.outages += self._ended is not None
            self._warn(Fault.of(error, "no radio, so trying to reconnect"))


def _close_unwanted(opening: futures.Future[Delivery]) -> None:
    if opening.exception() is None:
        opening.result().close()


def _on_steady_clock(chunk: Chunk) -> float:
    """When a chunk arrived, by a clock that nobody sets."""
    assert chunk.arrival is not None
    return chunk.arrival - time.time() + time.monotonic()
