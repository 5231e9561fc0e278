"""The table of who was heard, for a live receiver and for the logs of many."""

import cmath
import csv
import io
import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import datetime, timezone
from itertools import groupby
from operator import sub
from typing import Any

from ura import limits
from ura.trial.counting import Count, Hearing, Reception
from ura.trial.history import History
from ura.trial.payload import TrialPayload

_SUSPICIOUS = 4  # Reordering explains a return or a repeat or two, but not this many.
_SETTLED = 20  # Once a device has sent so many packets, a single one from another is odd.
_STRETCH = 600.0  # Seconds. In logs that are out of order, only longer pauses are exact.
_MOST_NAMED = 40
UNKNOWABLE = (
    "Only gaps inside a counter show as lost: not what a device sent before it was first heard, "
    "nor after it was last heard or just before a restart."
)


@dataclass(frozen=True)
class DeviceRow:
    """One device's result. What is not known is None.

    Attributes:
        heard: Different packets, at any site.
        lost: Packets that its counters show to be missing.
        loss: lost / (heard + lost).
        restarts: Times that it came with a new boot number.
        repeats: Duplicates and replays, which count for nothing else.
        snr_db, frequency_offset, bearing: At the site that hears it most: the mean SNR, the last
            packet's offset in Hz, and the mean of the latest bearings.
        last_seconds, last_utc: When it was last heard, since the start and as in `--json`.
        silent: It is long overdue, or is on the roster and was never heard.
        sites, bearings: The packets that each site heard, and the bearing from each that has one.
    """

    device: int
    heard: int
    lost: int
    loss: float | None
    restarts: int
    repeats: int
    snr_db: float | None
    frequency_offset: float | None
    last_seconds: float | None
    last_utc: str | None
    silent: bool
    bearing: float | None
    sites: dict[str, int]
    bearings: dict[str, float]


_ONE_SITE = [field.name for field in fields(DeviceRow) if field.name not in ("sites", "bearings")]


class DeviceTable:
    """Counts the numbered packets of each device. Use it from one thread.

    Args:
        roster: Devices that should be heard.
        in_frames: Every time is a frame's number, since bare frames have no rate.
        start: The time at which it began to listen.

    Attributes:
        others: Packets with no number.
        start, end: The earliest and the latest time that the table has been told of.
        epoch: What turns those times into POSIX time, if that is known.
        history: The counts over time.
    """

    def __init__(
        self, roster: Iterable[int] = (), in_frames: bool = False, start: float = 0.0
    ) -> None:
        self.roster, self.in_frames = frozenset(roster), in_frames
        self.start = self.end = start
        self.epoch: float | None = None
        self.others, self.history = 0, History(start)
        self.counts: dict[int, Count] = {}
        # For each site and stretch: the first and last time, and the longest pause between them.
        self._busy: dict[tuple[str, float], list[float]] = {}

    def add(
        self,
        payload: bytes,
        seconds: float,
        snr_db: float = math.nan,
        frequency_offset: float | None = None,
        utc: float | None = None,
        bearing: float | None = None,
    ) -> None:
        """Take any packet of one receiver.

        Args:
            seconds: When it arrived, since the receiver's start.
            utc: The same as POSIX time, if that is known.
        """
        seconds = max(limits.real_number("seconds", seconds), 0.0)
        self.epoch, sent = None if utc is None else utc - seconds, TrialPayload.parse(payload)
        packet = Reception(snr_db=float(snr_db), frequency_offset=frequency_offset, bearing=bearing)
        if sent is not None:
            packet.device, packet.boot, packet.counter = sent.device, sent.boot, sent.counter
        self.count(packet, seconds, "")

    def count(self, packet: Reception, seconds: float, site: str) -> None:
        """Take a packet as one site heard it."""
        if not self.start <= seconds <= self.end:
            self.advance(seconds)
        if (device := packet.device) is None:
            self.others += 1
            return
        key = site, seconds // _STRETCH
        busy = self._busy.get(key) or self._busy.setdefault(key, [seconds, seconds, 0.0])
        if seconds > busy[1]:
            busy[1:] = seconds, max(busy[2], seconds - busy[1])
        elif seconds < busy[0]:
            busy[0] = seconds
        count = self.counts.get(device) or self.counts.setdefault(device, Count(seconds))
        since = count.last
        if (lost := count.add(packet, seconds, site)) is not None:
            count.epoch = self.epoch
            self.history.add(device, packet, seconds, lost, since)

    def advance(self, seconds: float) -> None:
        """Note that somebody was listening then."""
        if seconds > self.end:
            self.end = seconds
        elif seconds < self.start:
            self.start = seconds
        self.history.reach(seconds)

    def rows(self) -> list[DeviceRow]:
        """A row for each device that was heard or is on the roster, by number."""
        return [self._row(number) for number in sorted(self.roster | self.counts.keys())]

    def site_rows(self) -> list[dict[str, Any]]:
        """What each site adds, by name.

        That is its different `devices` and the packets `heard` of them, its `share` of those that
        any site heard, those that it heard `alone`, and its `longest_pause` in seconds.
        """
        total, rows = sum(count.heard for count in self.counts.values()), []
        for site, keys in groupby(sorted(self._busy), lambda key: key[0]):
            firsts, lasts, longest = zip(*map(self._busy.__getitem__, keys))
            there = [count.sites[site] for count in self.counts.values() if site in count.sites]
            heard, alone = sum(each.heard for each in there), sum(each.alone for each in there)
            pause = max(*longest, *map(sub, [*firsts, self.end], [self.start, *lasts]))
            row = {"site": site, "devices": len(there), "heard": heard, "share": heard / total}
            rows.append(row | {"alone": alone, "longest_pause": pause})
        return rows

    def summary(self) -> str:
        """The totals in one line."""
        rows = self.rows()
        heard, lost = sum(row.heard for row in rows), sum(row.lost for row in rows)
        noun = "device" if len(rows) == 1 else "devices"
        line = (
            f"{len(rows):,} {noun}, {sum(row.silent for row in rows):,} "
            f"silent: {heard:,} heard, at least {lost:,} lost ({lost / max(heard + lost, 1):.1%})"
        )
        return f"{line}; {self.others:,} with no device's number" if self.others else line

    def remarks(self) -> list[str]:
        """The devices that need a look, in a line for each cause."""
        counts = self.counts.items()
        settled = any(count.heard > _SETTLED for _, count in counts)
        causes = {
            "silent, and long overdue": [n for n, count in counts if count.is_overdue(self.end)],
            "silent, and never heard": list(self.roster - self.counts.keys()),
            "heard only once": [n for n, count in counts if count.heard == 1 and settled],
            "not on the roster": list(self.counts.keys() - self.roster) if self.roster else [],
            "several senders use one number; give each its own": [
                n for n, count in counts if count.returns >= _SUSPICIOUS
            ],
            "the latest packets repeat old counters; that is a replay, or a restart that did not "
            "change the boot number": [
                n for n, count in counts if count.repeats_in_a_row >= _SUSPICIOUS
            ],
        }
        return [f"{_named(numbers)}: {cause}" for cause, numbers in causes.items() if numbers]

    def records(self) -> list[dict[str, Any]]:
        """The rows of one receiver, which has no use for `sites` and `bearings`."""
        return [{name: vars(row)[name] for name in _ONE_SITE} for row in self.rows()]

    def to_csv(self) -> str:
        """Those under a heading. They hold numbers and times, and no text of any sender."""
        text, unit = io.StringIO(), "frame" if self.in_frames else "seconds"
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(name.replace("seconds", unit) for name in _ONE_SITE)
        writer.writerows(record.values() for record in self.records())
        return text.getvalue()

    def _row(self, number: int) -> DeviceRow:
        if (count := self.counts.get(number)) is None:
            return DeviceRow(number, 0, 0, None, 0, 0, None, None, None, None, True, None, {}, {})
        sites, lost = sorted(count.sites.items()), count.lost
        best = max((hearing for _, hearing in sites), key=lambda hearing: hearing.heard)
        return DeviceRow(
            number,
            count.heard,
            lost,
            round(lost / (count.heard + lost), 4),
            count.restarts,
            count.repeats,
            _rounded(best.snr_sum / best.heard),
            _rounded(best.frequency_offset),
            round(float(count.last - self.start), 3),
            utc_of(count.last, count.epoch),
            count.is_overdue(self.end),
            _bearing(best) if best.direction else None,
            {site: hearing.heard for site, hearing in sites},
            {site: _bearing(hearing) for site, hearing in sites if hearing.direction},
        )


def utc_of(seconds: float, epoch: float | None) -> str | None:
    """One of a table's times, as in `--json`."""
    if epoch is None:
        return None
    return f"{datetime.fromtimestamp(epoch + seconds, timezone.utc):%Y-%m-%dT%H:%M:%S.%f}Z"


def _bearing(hearing: Hearing) -> float:
    return round(math.degrees(cmath.phase(hearing.direction)) % 360, 1) % 360


def _rounded(value: float | None) -> float | None:
    return round(value, 1) + 0.0 if value is not None and math.isfinite(value) else None


def _named(numbers: list[int]) -> str:
    """As in "devices 3, 7-9"."""
    runs = groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    spans = [[number for _, number in run] for _, run in runs]
    names = [f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans[:_MOST_NAMED]]
    rest = sum(map(len, spans[_MOST_NAMED:]))
    more = f" and {rest:,} more" if rest else ""
    return f"device{'s' if len(numbers) > 1 else ''} {', '.join(names)}{more}"
