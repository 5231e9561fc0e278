"""The `--json` rows of any number of runs and sites, read as a stream however they were kept."""

import gzip
import heapq
import io
import os
import re
import sqlite3
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from datetime import datetime
from functools import partial
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Annotated, Any

import msgspec

from ura.errors import UraError
from ura.files import textfile
from ura.trial import DeviceTable, TrialPayload
from ura.trial.counting import CLOCK_SLACK, Reception

_HEAD = 256  # Rows in which a log shows its clock, or lines in which it shows that it is none.
_LONGEST_LINE = 1 << 20
_ROW_START = re.compile(r'(?=\{\s*"\w)')  # Within a row's text, every quote has a backslash.
_HOLE = re.compile(rb"\0{4,}")  # As a power failure leaves, or a log that was truncated in use.
_SAME_INSTANT = 1e-3


class Row(Reception, kw_only=True):
    """What a report needs of a row."""

    payload: Annotated[str, msgspec.Meta(max_length=1 << 14)]
    site: str | None = None
    utc: Annotated[datetime, msgspec.Meta(tz=True)] | None = None
    seconds: Annotated[float, msgspec.Meta(ge=-1e10, le=1e10)] | None = None
    frame: Annotated[int, msgspec.Meta(ge=0, lt=1 << 32)] = 0
    nonce: int | None = None


class Measured(msgspec.Struct):
    """What `--with-channel` adds to a row."""

    channel: list[tuple[float, float]] = []
    frequency: float | None = None


def channel_of(text: str) -> Measured:
    """From a row's JSON."""
    try:
        return msgspec.json.decode(text, type=Measured)
    except msgspec.DecodeError as error:
        raise UraError(f"a row's channel is damaged: {error}") from None


Entry = tuple[float, str, Row, str]
"""A row's time and site, the row, and its JSON."""


class Logs:
    """Iterating gives their entries, in order of time as far as each log is in order.

    A row with no `site` takes its file's name. One with no `utc` counts from `start`.

    Attributes:
        start: The earliest time with which a log begins: POSIX time if `timed`.
        in_frames: The times are numbers of frames.
    """

    def __init__(self, paths: Sequence[str], warn: Callable[[str], object]) -> None:
        stems = {path: Path(path.removesuffix(".gz")).stem for path in paths}
        uses = Counter(stems.values())
        self._sites = {path: stem if uses[stem] == 1 else path for path, stem in stems.items()}
        self._warn, self._pipes = warn, dict[str, Iterator[tuple[Row, str]]]()
        self._starts: dict[str, float | None] = {}
        self.in_frames = True
        for path in self._sites:
            again = path != "-" and os.path.isfile(path)
            head = list(islice(rows := _rows(path, str if again else warn), _HEAD))
            if not again:
                self._pipes[path] = chain(head, rows)
            self._starts[path] = next((row.utc.timestamp() for row, _ in head if row.utc), None)
            self.in_frames &= all(row.seconds is None and not row.utc for row, _ in head)
        known = [start for start in self._starts.values() if start is not None]
        self.start, self.timed = min(known, default=0.0), bool(known)
        if len(known) < len(self._sites) > 1:
            warn("logs with no `utc` are taken to begin together, so a silent device may be missed")

    def __iter__(self) -> Iterator[Entry]:
        merged = heapq.merge(*map(self._entries, self._sites), key=itemgetter(0))
        return filter(itemgetter(2), merged)

    def table(self, roster: Iterable[int] = ()) -> DeviceTable:
        """Count all the rows."""
        table = DeviceTable(roster, self.in_frames, self.start)
        table.epoch = 0.0 if self.timed else None
        for seconds, site, row, _ in self:
            table.count(row, seconds, site)
        return table

    def packets(self) -> Iterator[dict[str, Any]]:
        """Each packet once, as the row of its strongest site, with `sites` for the SNR at each.

        Rows are one packet if they have one payload and nonce, at nearly one time.
        """
        waiting, by_payload = deque[list[Entry]](), dict[str, list[list[Entry]]]()
        for entry in self._sorted():
            while waiting and waiting[0][0][0] < entry[0] - CLOCK_SLACK:
                payload = waiting[0][0][2].payload
                del by_payload[payload][0]
                if not by_payload[payload]:
                    del by_payload[payload]
                yield _merged(waiting.popleft())
            alike = by_payload.setdefault(entry[2].payload, [])
            if packet := next((each for each in alike if _belongs(entry, each)), None):
                packet.append(entry)
            else:
                alike.append([entry])
                waiting.append(alike[-1])
        yield from map(_merged, waiting)

    def _entries(self, path: str) -> Iterator[Any]:
        """Its first entry is empty, and keeps the file closed until the merge has come to it."""
        yield self._starts[path] or self.start, "", None, ""
        for row, text in self._pipes.get(path) or _rows(path, self._warn):
            seconds = row.utc.timestamp() if row.utc else self.start + (row.seconds or row.frame)
            yield seconds, row.site or self._sites[path], row, text

    def _sorted(self) -> Iterator[Entry]:
        with closing(sqlite3.connect("")) as spill:  # A temporary file, which sorts any amount.
            spill.execute("create table rows (seconds, site, text)")
            spill.executemany("insert into rows values (?, ?, ?)", map(itemgetter(0, 1, 3), self))
            for seconds, site, text in spill.execute("select * from rows order by seconds"):
                yield seconds, site, _decode(text), text


_decode = msgspec.json.Decoder(Row, strict=False).decode


def _rows(path: str, warn: Callable[[str], object]) -> Iterator[tuple[Row, str]]:
    """After a crash, the next run's first row follows the piece of a line that was written."""
    good, bad, first_bad = 0, 0, ""
    for number, line in enumerate(_lines(path), 1):
        for text in (line,) if line.rfind("{") == 0 else _ROW_START.split(line):
            try:
                row = _decode(text)
                if row.device is None and (sent := TrialPayload.parse(bytes.fromhex(row.payload))):
                    row.device, row.boot, row.counter = sent.device, sent.boot, sent.counter
            except (ValueError, RecursionError, msgspec.DecodeError) as error:
                if text.strip("\ufeff\x1a \t\n"):
                    bad, first_bad = bad + 1, first_bad or f"line {number}: {error}"
            else:
                good += 1
                yield row, text
        if bad > _HEAD and not good:
            break
    if not good and (bad > 1 or (bad and "\ufffd" in line)):  # Binary data may have no line ends.
        raise UraError(f"{path} holds no rows of `--json`, one on each line ({first_bad})")
    if bad:
        warn(f"{path}: skipping what is no whole row, {bad:,} in all, from {first_bad}")
    elif not good:
        warn(f"{path} holds no row")


def _lines(path: str) -> Iterator[str]:
    with open(0 if path == "-" else path, "rb", closefd=path != "-") as file:
        data: Any = gzip.open(file) if path.endswith(".gz") else file  # noqa: SIM115
        try:
            encoding = textfile.detect_encoding(_HOLE.sub(b"", data.peek(4096)[:4096]))
            text = io.TextIOWrapper(data, encoding, "replace")
            yield from iter(partial(text.readline, _LONGEST_LINE), "")
        except EOFError:
            yield "the end of a compressed log is missing"
        except (gzip.BadGzipFile, gzip.zlib.error) as error:  # type: ignore[attr-defined]
            raise UraError(f"cannot unpack {path}: {error}") from None


def _belongs(entry: Entry, packet: list[Entry]) -> bool:
    """With no nonce to tell, what one site heard at two times is two packets."""
    seconds, site, row, _ = entry
    if row.nonce is not None and packet[0][2].nonce is not None:
        return row.nonce == packet[0][2].nonce
    return all(abs(then - seconds) < _SAME_INSTANT for then, there, *_ in packet if there == site)


def _merged(packet: list[Entry]) -> dict[str, Any]:
    _, site, _, text = max(packet, key=lambda entry: entry[2].snr_db or 0.0)
    sites = {there: row.snr_db for _, there, row, _ in packet}
    return {**msgspec.json.decode(text), "site": site, "sites": sites}
