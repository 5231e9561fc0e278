"""What one device's counters say: which packets are new, how many are missing, and if it is late.

It keeps the set of counters that each site heard, so packets may come in any order.
"""

import math
from array import array
from bisect import insort
from cmath import rect
from dataclasses import dataclass, field
from typing import Annotated

from msgspec import Meta, Struct

from ura.trial.payload import BOOTS, COUNTERS, DEVICES, HEADER_COUNTERS

KEPT_RUNS = 256
"""Of each device. A replay from a run before those is taken for a restart."""
CLOCK_SLACK = 2.0
"""Seconds by which two sites may disagree on a packet's time."""

_BLOCK, _KEPT_BLOCKS = 1024, 4096  # Counters in one mask, and masks in a run.
_FASTEST = 1000.0  # Packets a second: more than any device can send.
_SLACK = 8  # Packets that may be missed after a restart, however little time has passed.
_MARKS = 8  # Packets that are kept at each end of a run. All but one may be strays.
_LATE = 16  # Places by which clocks that disagree may reorder packets.
_HABIT = 64  # The latest pauses between packets that make a device's habit.

Mark = tuple[int, float]
"""A counter, and when it was heard."""


class Reception(Struct, gc=False):
    """A packet's numbers and what one site measured of it, named as in a row."""

    device: Annotated[int, Meta(ge=0, lt=DEVICES)] | None = None
    boot: Annotated[int, Meta(ge=0, lt=BOOTS)] = 0
    counter: Annotated[int, Meta(ge=0, lt=COUNTERS)] = 0
    snr_db: float | None = None
    frequency_offset: float | None = None
    bearing: Annotated[float, Meta(ge=-360, le=360)] | None = None


@dataclass(eq=False, slots=True)
class Hearing:
    """What one site has heard of one device.

    Attributes:
        heard, alone: Different packets, and those of them that no other site heard.
        direction: A phasor whose angle is the mean of the latest ten or so bearings.
    """

    heard: int = 0
    alone: int = 0
    snr_sum: float = 0.0
    last: float = -math.inf
    frequency_offset: float | None = None
    direction: complex = 0j

    def add(self, packet: Reception, seconds: float) -> None:
        self.heard += 1
        self.snr_sum += math.nan if packet.snr_db is None else packet.snr_db
        if seconds >= self.last:
            self.last, self.frequency_offset = seconds, packet.frequency_offset
        if packet.bearing is not None:
            self.direction = 0.9 * self.direction + rect(1, math.radians(packet.bearing))


@dataclass(eq=False, slots=True)
class _Run:
    """The packets between two restarts. Its counters go on past 2**32.

    Attributes:
        newest, seconds: The counter that was heard last, and when.
        missed: Packets before the first that was heard, if it is known that they were sent.
        blocks: For each stretch of counters, a mask for each site of those that it heard.
        lowest, highest: The marks at each end, outermost last. Those of `lowest` are negated.
    """

    newest: int
    seconds: float
    missed: int
    heard: int = 0
    blocks: dict[int, dict[Hearing, int]] = field(default_factory=dict)
    lowest: list[Mark] = field(default_factory=list)
    highest: list[Mark] = field(default_factory=list)

    def add(self, counter: int, seconds: float) -> None:
        """Note a new packet."""
        self.heard += 1
        insort(self.highest, (counter, seconds))
        if self.heard <= _MARKS or -counter > self.lowest[0][0]:
            insort(self.lowest, (-counter, -seconds))
            del self.lowest[:-_MARKS]
        del self.highest[:-_MARKS]

    @property
    def lost(self) -> int:
        low, high = _strays(self.lowest), _strays(self.highest)
        first, last = -self.lowest[-1 - low][0], self.highest[-1 - high][0]
        inside = max(last - first + 1 - (self.heard - low - high), 0)
        return inside + min(self.missed, max(first, 0))


def _strays(marks: list[Mark]) -> int:
    """How many of the outermost marks are not of the count, which went on far short of them."""
    strays = 0
    for counter, seconds in reversed(marks):
        if not any(other < counter - _LATE and then > seconds for other, then in marks):
            break
        strays += 1
    return strays


class Count:
    """One device's packets.

    A packet is known to be lost once a later one of its run has been heard. So nothing counts as
    lost from before the first packet that was heard, or from after the last one of a run.

    Attributes:
        heard: Different packets, at any site.
        repeats: Packets that a site had heard before. A row that two logs hold is none.
        repeats_in_a_row: Since the last new packet.
        returns: Times that an earlier run went on, as when two devices have the same number.
        first, last: Seconds at which a new packet was heard.
        epoch: What turned `last` into POSIX time, if that is known.
    """

    def __init__(self, seconds: float) -> None:
        self.heard = self.repeats = self.repeats_in_a_row = self.restarts = self.returns = 0
        self.first = self.last = seconds
        self.epoch: float | None = None
        self.sites: dict[str, Hearing] = {}
        self._runs: dict[int, _Run] = {}
        self._latest: _Run | None = None
        self._lost_earlier = 0
        self._pauses = array("f")

    @property
    def lost(self) -> int:
        return self._lost_earlier + sum(run.lost for run in self._runs.values())

    def is_overdue(self, seconds: float) -> bool:
        """Whether it has been quiet for five times as long as nine in ten of its pauses last.

        A live device that sends at random is so quiet once in 100,000 pauses, and an outage of the
        receiver does not change the habit. A habit of few pauses is less sure, and gets longer.
        """
        if not (pauses := sorted(self._pauses)):
            return False
        usual = pauses[9 * len(pauses) // 10]
        return seconds - self.last > (5 + 45 / len(pauses) ** 2) * usual + CLOCK_SLACK

    def add(self, packet: Reception, seconds: float, site: str) -> int | None:
        """Count a packet. If it is new, return how many more seem lost, which may be negative."""
        hearing = self.sites.get(site) or self.sites.setdefault(site, Hearing())
        run, counter = self._run_of(packet.boot, packet.counter, seconds)
        if (block := run.blocks.get(counter // _BLOCK)) is None:
            block = run.blocks[counter // _BLOCK] = {}
            if len(run.blocks) > _KEPT_BLOCKS:
                del run.blocks[next(iter(run.blocks))]
        bit = 1 << counter % _BLOCK
        others = [other for other, mask in block.items() if mask & bit]
        if hearing in others:
            if seconds > hearing.last:
                hearing.last = seconds
                self.repeats += 1
                self.repeats_in_a_row += 1
            return None
        block[hearing] = block.get(hearing, 0) | bit
        hearing.add(packet, seconds)
        if others:
            others[0].alone -= len(others) == 1
            return None
        hearing.alone += 1
        return self._add_new(run, counter, seconds)

    def _add_new(self, run: _Run, counter: int, seconds: float) -> int:
        if not run.heard:
            gap = run.missed
        elif seconds >= run.seconds:
            gap = counter - run.newest - 1
            run.newest, run.seconds = counter, seconds
        else:
            gap = -1
        if seconds >= self.last:
            self.returns += run is not self._latest and run.heard > 0
            self._latest = run
            if seconds > self.last:
                self._pauses.append(seconds - self.last)
                del self._pauses[:-_HABIT]
                self.last = seconds
        run.add(counter, seconds)
        self.heard += 1
        self.repeats_in_a_row = 0
        return gap

    def _run_of(self, boot: int, counter: int, seconds: float) -> tuple[_Run, int]:
        """A counter that leaps further than anyone can send in the time begins another run."""
        while (run := self._runs.get(boot)) is not None:
            step = (counter - run.newest + COUNTERS // 2) % COUNTERS - COUNTERS // 2
            if abs(step) <= _BLOCK + _FASTEST * abs(seconds - run.seconds):
                return run, run.newest + step
            boot += BOOTS
        self._runs[boot] = run = _Run(counter, seconds, self._begin(boot, counter, seconds))
        if len(self._runs) > KEPT_RUNS:
            self._lost_earlier += self._runs.pop(next(iter(self._runs))).lost
        return run, counter

    def _begin(self, boot: int, counter: int, seconds: float) -> int:
        """A restarted device counts from 0, so its first packets were lost if it had the time."""
        if (before := self._latest) is None:
            return 0
        since = self.last - self.first
        pace = (self.heard + before.lost - 1) / since if since else 0
        possible = _SLACK + 2 * pace * max(seconds - self.last, 0)
        left = HEADER_COUNTERS - 1 - before.newest
        if self._runs.get((boot - 1) % BOOTS) is before and 0 <= left <= possible - counter:
            self._lost_earlier += left  # A reading's short counter has carried into `boot`.
        else:
            self.restarts += 1
        return counter if counter <= possible else 0
