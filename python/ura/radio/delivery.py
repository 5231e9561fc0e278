"""From the samples that a radio gives to those that the caller asked for."""

from collections import deque

from ura.air.faults import Warn, level_faults
from ura.air.receiving.chunks import Chunk
from ura.dsp.front_end import FrontEnd
from ura.numerics.arrays import ComplexArray
from ura.radio.base import Radio
from ura.radio.settings import Settings

INSPECTED_SAMPLES = 4096
"""Of each read, for clipping. Enough to see one sample in a thousand, and cheap at any rate."""


class Delivery(Radio):
    """The base of every source. Subclasses write `read_raw`, `set_gain` and `close`.

    Attributes:
        overflows: How often the radio has lost samples that were not read in time.
    """

    def __init__(self, settings: Settings, warn: Warn | None) -> None:
        super().__init__(settings, warn)
        self.overflows = 0
        self._front_end: FrontEnd | None = None
        self._ready: deque[Chunk] = deque()
        self._undelivered: int | None = 0
        self._next_ns: int | None = None
        self._arrival: float | None = None

    def read_raw(self) -> Chunk | None:
        """Like `read`, but at `radio_rate` and around the radio's own centre."""
        raise NotImplementedError

    def read(self) -> Chunk | None:
        """The next samples, or None if none came within a tenth of a second.

        They are at `settings.sample_rate`, with the signal in their centre.

        Raises:
            UraError: The radio has failed, or has been silent for `settings.timeout`.
        """
        if not self._ready and (raw := self.read_raw()):
            self._ready.extend(self.convert(raw))
            if self._front_end and not self._front_end.idle:
                self._check_clipping(raw)
        return self._ready.popleft() if self._ready else None

    def convert(self, raw: Chunk) -> list[Chunk]:
        """What `read` would have made of the latest `read_raw`."""
        if self._front_end is None:
            wanted = self.settings
            self._front_end = FrontEnd(
                len(raw.samples), self.radio_rate, wanted.sample_rate, wanted.width, wanted.shift
            )
        front_end, chunks = self._front_end, []
        if front_end.idle:
            return [raw]
        if raw.lost != 0:
            chunks += self._chunks(front_end.finish())
            lost, before = front_end.gap(raw.lost), self._undelivered
            self._undelivered = None if lost is None or before is None else before + lost
        self._next_ns, self._arrival = raw.time_ns, raw.arrival
        if self._next_ns is not None:
            self._next_ns += round(front_end.next_output / self.radio_rate * 1e9)
        return chunks + self._chunks(front_end.push(raw.samples))

    def _chunks(self, samples: ComplexArray) -> list[Chunk]:
        if not samples.size:
            return []
        chunk = Chunk(samples, self._next_ns, self._undelivered, self._arrival)
        self._undelivered = 0
        if self._next_ns is not None:
            self._next_ns += round(samples.shape[1] / self.settings.sample_rate * 1e9)
        return [chunk]

    def _check_clipping(self, raw: Chunk) -> None:
        """Behind the filter, nobody could tell any more."""
        for fault in level_faults(raw.samples[:, :INSPECTED_SAMPLES], 1.0):
            if fault.cause == "clipping":
                self._warn_once(fault.cause, fault.text)
