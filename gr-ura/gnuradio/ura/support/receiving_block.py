"""The base of every receiver: it takes antennas' samples, and loses nothing at their end."""

import time
from collections.abc import Sequence

from gnuradio.ura.support.antennas import AntennaPorts
from gnuradio.ura.support.block import Block

from ura.numerics.arrays import ComplexArray

SHORTEST_NAP = 0.0005
LONGEST_NAP = 0.02
"""Seconds to wait while no sample arrives. A short pause must not stall a radio."""
BUSY_NAP = 0.1
"""Seconds between chances to stop while the source is held back."""
PAUSE = 0.1
LIVE_PAUSE = 1.0
"""Seconds with no sample that count as a pause. Some radios deliver only twice a second."""


class ReceivingBlock(Block):
    """Subclasses write `accept`, `wait_for_room` and `wait_until_idle`, and decode elsewhere.

    Unless `live`, no sample is taken while every decoder is busy, which holds the source back.

    GNU Radio ends the blocks downstream as soon as this one has consumed its last sample, and does
    not say which sample is the last. So while anything is unfinished, the newest sample is read
    but left in the buffer. While a subclass `holds_back` samples, its `flush` is called whenever
    the input pauses.
    """

    def __init__(self, name: str, ports: AntennaPorts, live: bool) -> None:
        super().__init__(name, in_sig=ports.signature)
        self._ports, self._live = ports, live
        self._held, self._nap = 0, SHORTEST_NAP
        self._flush_at: float | None = None

    def accept(self, samples: ComplexArray, offset: int) -> None:
        """Take a copy of the next (antennas, count) samples, which start at item `offset`."""
        raise NotImplementedError

    def wanted(self) -> int:
        """The most samples for one `accept`."""
        return 1 << 16

    def wait_for_room(self, seconds: float) -> bool:
        """Wait that long at most, and say whether `accept` would return promptly."""
        raise NotImplementedError

    def wait_until_idle(self, seconds: float) -> bool:
        """Wait that long at most, and say whether all that was begun has been published."""
        raise NotImplementedError

    def holds_back(self) -> bool:
        """Whether filters have kept samples that `flush` would decode."""
        return False

    def flush(self) -> None:
        """Decode what has been kept back. More samples may still follow."""

    def start(self) -> bool:
        self._held, self._flush_at = 0, None
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, input_items: Sequence[ComplexArray], output_items: object) -> int:
        if not self._live and not self.wait_for_room(BUSY_NAP):
            return 0
        stop = min(min(map(len, input_items)), self._held + self.wanted())
        if stop > self._held:
            samples = self._ports.read(input_items, self._held, stop)
            self.accept(samples, self.nitems_read(0) + self._held)
            self._nap = SHORTEST_NAP
            pause = LIVE_PAUSE if self._live else PAUSE
            self._flush_at = time.monotonic() + pause if self.holds_back() else None
        else:
            self._rest()
        self._held = 0 if self._flush_at is None and self.wait_until_idle(0) else 1
        self.consume_each(stop - self._held)
        return 0

    def _rest(self) -> None:
        if self.wait_until_idle(0) and self._flush_at is not None:
            if time.monotonic() < self._flush_at:
                time.sleep(self._nap)
            else:
                self._flush_at = None
                self.flush()
        else:
            self.wait_until_idle(self._nap)
        self._nap = min(2 * self._nap, LONGEST_NAP)
