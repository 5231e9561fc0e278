"""The table of who was heard."""

import csv
import io
import math
from dataclasses import astuple, dataclass, fields
from datetime import datetime, timezone

from ura import limits
from ura.trial.counting import Count
from ura.trial.history import History
from ura.trial.payload import DEVICES, TrialPayload

MOST_DEVICES = 4096
_SUSPICIOUS = 4  # Reordering explains a return or a repeat or two, but not this many.
_MOST_NAMED = 8


@dataclass(frozen=True)
class DeviceRow:
    """One device's result. What the receiver does not know is None.

    Attributes:
        heard: Different packets.
        lost: Packets that its counters show to be missing.
        loss: lost / (heard + lost).
        restarts: Times that it came with a new boot number.
        repeats: Duplicates and replays, which count for nothing else.
        snr_db: The mean over its packets.
        frequency_offset: Of its last packet, in Hz.
        last_seconds, last_utc: When that was, since the receiver's start and as in `--json`.
    """

    device: int
    heard: int
    lost: int
    loss: float
    restarts: int
    repeats: int
    snr_db: float | None
    frequency_offset: float | None
    last_seconds: float
    last_utc: str | None


@dataclass(eq=False, slots=True)
class _Device:
    count: Count
    snr_sum: float = 0.0
    frequency_offset: float = math.nan
    utc: float | None = None


class DeviceTable:
    """Counts the test payloads among received packets, for each device. Use it from one thread.

    Args:
        capacity: Devices that are kept. Past it the least heard are forgotten, so that a flood of
            made-up numbers does not push out a device of the trial.
        in_frames: Every time is a frame's number, since bare frames have no rate.

    Attributes:
        heard, lost: Over all devices, the forgotten ones too.
        others: Packets that were no test payloads.
        forgotten: Rows that were given up. A device that returns starts a new one.
        seconds: The latest time that the table has been told of.
        history: The same over time.
    """

    def __init__(self, capacity: int = MOST_DEVICES, in_frames: bool = False) -> None:
        self._capacity = limits.whole_number("capacity", capacity, 1, DEVICES)
        self._devices: dict[int, _Device] = {}
        self.heard = self.lost = self.others = self.forgotten = 0
        self.seconds, self.in_frames = 0.0, in_frames
        self.history = History()

    def __len__(self) -> int:
        return len(self._devices)

    def add(
        self,
        payload: bytes,
        seconds: float,
        snr_db: float = math.nan,
        frequency_offset: float = math.nan,
        utc: float | None = None,
    ) -> TrialPayload | None:
        """Take any received packet, and return its fields if it is a test payload.

        Args:
            seconds: When it arrived, since the receiver's start.
            utc: The same as POSIX time, if that is known.
        """
        seconds = self.advance(seconds)
        if (sent := TrialPayload.parse(payload)) is None:
            self.others += 1
            return None
        if sent.device not in self._devices:
            self._make_room()
            self._devices[sent.device] = _Device(Count(seconds))
        device = self._devices[sent.device]
        count = device.count
        lost, last = count.lost, count.last
        if count.add(sent, seconds):
            self.heard += 1
            self.lost += count.lost - lost
            device.snr_sum += float(snr_db)
            if seconds >= last:
                device.frequency_offset, device.utc = float(frequency_offset), utc
            self.history.add_heard(sent.device, seconds, snr_db, frequency_offset)
            self.history.add_lost(sent.device, count.lost - lost, last, seconds)
        return sent

    def advance(self, seconds: float) -> float:
        """Note that the receiver has listened until then. A time before its start gives 0."""
        seconds = max(limits.real_number("seconds", seconds), 0.0)
        self.seconds = max(self.seconds, seconds)
        self.history.reach(seconds)
        return seconds

    def rows(self) -> list[DeviceRow]:
        """A row for each device, by number."""
        return [_row(number, self._devices[number]) for number in sorted(self._devices)]

    def summary(self) -> str:
        """The totals in one line."""
        share = self.lost / max(self.heard + self.lost, 1)
        line = (
            f"{len(self):,} device{'s' * (len(self) != 1)}: {self.heard:,} heard, "
            f"{self.lost:,} lost ({share:.1%})"
        )
        return line + f"; {self.others:,} without a test payload" * bool(self.others)

    def remarks(self) -> list[str]:
        """What makes the rows less than the whole truth, a line for each cause."""
        counts = {number: device.count for number, device in sorted(self._devices.items())}
        lines = []
        if shared := [n for n, count in counts.items() if count.returns >= _SUSPICIOUS]:
            lines.append(f"{_named(shared)}: several senders use one number; give each its own")
        if stuck := [n for n, count in counts.items() if count.repeats_in_a_row >= _SUSPICIOUS]:
            lines.append(
                f"{_named(stuck)}: the latest packets repeat old counters; that is a replay, or a "
                "restart that did not change the boot number"
            )
        if self.forgotten:
            heard = self.heard - sum(count.heard for count in counts.values())
            lines.append(
                f"the table holds {self._capacity:,} devices, and forgot the {self.forgotten:,} "
                f"least heard; their {heard:,} packets stay in the totals"
            )
        return lines

    def to_csv(self) -> str:
        """The rows under a heading. They hold numbers and times, and no text of any sender."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        unit = "frame" if self.in_frames else "seconds"
        writer.writerow(field.name.replace("seconds", unit) for field in fields(DeviceRow))
        writer.writerows(map(astuple, self.rows()))
        return text.getvalue()

    def _make_room(self) -> None:
        if len(self) < self._capacity:
            return
        ranks = sorted((d.count.heard, d.count.last, n) for n, d in self._devices.items())
        for *_, number in ranks[: len(ranks) // 16 + 1]:  # Several, so that sorting is rare.
            del self._devices[number], self.history.sums[number]
            self.forgotten += 1


def _row(number: int, device: _Device) -> DeviceRow:
    count = device.count
    utc = None if device.utc is None else datetime.fromtimestamp(device.utc, timezone.utc)
    return DeviceRow(
        number,
        count.heard,
        count.lost,
        round(count.lost / count.sent, 4),
        count.restarts,
        count.repeats,
        _rounded(device.snr_sum / count.heard),
        _rounded(device.frequency_offset),
        round(count.last, 3),
        None if utc is None else f"{utc:%Y-%m-%dT%H:%M:%S.%f}Z",
    )


def _rounded(value: float) -> float | None:
    return round(value, 1) + 0.0 if math.isfinite(value) else None


def _named(numbers: list[int]) -> str:
    more = f" and {len(numbers) - _MOST_NAMED:,} more" if len(numbers) > _MOST_NAMED else ""
    return f"device{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_MOST_NAMED]))}{more}"
