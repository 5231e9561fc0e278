"""What commands print: rows as a table, JSON lines or CSV, and notes and progress beside them."""

import argparse
import csv
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tqdm import tqdm

from ura.air.receiving.counts import counted as counted
from ura.files.messages import csv_cell, packet_text, printable, to_text
from ura.scheme import AnyScheme
from ura.trial import TrialPayload
from ura_cli import stopping

SHARED_CHUNKS = "users whose messages are alike share chunks: give --scramble at both ends"
"""What a command says of frames that have `shared_chunks` set."""

warning_copies: list[Callable[[str], object]] = []
"""Outputs that want every warning too. Any thread may call them."""


@dataclass(frozen=True)
class Column:
    """A column's name, and its width and format in a table. Numbers go right, text left."""

    name: str
    width: int = 0
    spec: str = ""

    def cell(self, value: object) -> str:
        """The value as it stands in a table."""
        width = max(self.width, len(self.name))
        if value is None or isinstance(value, str):
            text = printable(value or "")
            return text.rjust(width) if self.spec else text.ljust(width)
        text = format(value, self.spec)
        return (text if text.strip("-0.") else text.lstrip("-")).rjust(width)  # Never "-0".


class RowPrinter:
    """Prints each row at once, as "table", "json" or "csv", to standard output or to `stream`."""

    def __init__(self, format: str, columns: Sequence[Column], stream: Any = None) -> None:
        self._format, self._columns, self._stream = format, columns, stream or sys.stdout
        self._names = [column.name for column in columns]
        self._csv = csv.writer(self._stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        self._needs_heading = format == "table"
        if format == "csv":
            self._stream.write(",".join(self._names) + "\n")
            self._stream.flush()

    def row(self, *values: object) -> None:
        """Print one row."""
        self.rows([values])

    def rows(self, rows: Iterable[Sequence[object]]) -> None:
        """Print rows of a value for each column."""
        self.records(dict(zip(self._names, values, strict=True)) for values in rows)

    def records(self, rows: Iterable[Mapping[str, object]]) -> None:
        """Print rows, and keep a progress bar out of their way. Only JSON shows all their keys."""
        with tqdm.external_write_mode(nolock=True):
            for row in rows:
                self._print(row)
            self._stream.flush()

    def _print(self, row: Mapping[str, object]) -> None:
        if self._format == "json":
            self._stream.write(json_line(row) + "\n")
        elif self._format == "csv":
            self._csv.writerow(_csv_cell(row.get(name)) for name in self._names)
        else:
            if self._needs_heading:
                self._needs_heading = False
                self._print({name: name for name in self._names})
            cells = (column.cell(row.get(column.name)) for column in self._columns)
            self._stream.write(encodable("  ".join(cells).rstrip() + "\n"))


class PayloadPrinter:
    """Prints a row for each message or packet that is sent: frame, payload in hex, and any text.

    Packets may be long, so their table gives the length, and hex only where there is no text.
    """

    def __init__(self, format: str, scheme: AnyScheme) -> None:
        self._to_text = packet_text if scheme.packets else to_text
        self._table = format == "table"
        self._brief = scheme.packets and self._table
        payload = Column("payload", 2 * scheme.payload_bytes)
        columns = [Column("frame", 5, "d"), Column("bytes", 5, "d") if self._brief else payload]
        self._printer = RowPrinter(format, [*columns, Column("text")])

    def rows(self, number: int, payloads: Sequence[bytes]) -> None:
        """Print the payloads of one frame."""
        self._printer.rows(self._row(int(number), payload) for payload in payloads)

    def _row(self, number: int, payload: bytes) -> tuple[object, ...]:
        text = self._to_text(payload)
        if self._table and (sent := TrialPayload.parse(payload)):
            text = str(sent)
        if self._brief:
            return number, len(payload), f"0x{payload.hex()}" if text is None else text
        return number, payload.hex(), text


def json_line(row: Mapping[str, object]) -> str:
    """A row as JSON, which has no NaN."""
    return json.dumps({name: _finite(value) for name, value in row.items()})


def add_format_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --json and --csv, which set `args.format`."""
    group = parser.add_mutually_exclusive_group()
    for name, text in (("json", "print a JSON object on each line"), ("csv", "print CSV")):
        group.add_argument(f"--{name}", dest="format", action="store_const", const=name, help=text)
    parser.set_defaults(format="table")


def add_samples_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --output and --force, for a command that writes samples."""
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="NAME",
        help="a SigMF recording; or end the name in .sigmf (archive), .cf32 (raw) or .npy; "
        "- is standard output",
    )
    parser.add_argument("--force", action="store_true", help="overwrite existing files")


def progress(total: int | None, unit: str = "frame", scaled: bool = False) -> Any:
    """A progress bar on standard error, shown only on a terminal. Use it in a `with`."""
    tqdm.monitor_interval = 0  # No monitor thread.
    if not sys.stderr.isatty():
        return tqdm(disable=True)
    # A serial console reports no size, and tqdm would then draw nothing.
    sized = min(os.get_terminal_size(sys.stderr.fileno())) > 0
    size = {"dynamic_ncols": True} if sized else {"ncols": 79, "nrows": 24}
    return tqdm(total=total, unit=unit, unit_scale=scaled, leave=False, **size)


def note(text: str) -> None:
    """Print a line for the person, on standard error, so that it stays out of piped results."""
    if stopping.wait_to_write(sys.stderr):
        tqdm.write(printable(text), file=sys.stderr, nolock=True)


def warn(text: str) -> None:
    """Print a warning on standard error, and pass it on to `warning_copies`."""
    note(f"warning: {text}")
    for copy in warning_copies:
        copy(text)


def _csv_cell(value: object) -> object:
    return encodable(csv_cell(json.dumps(value) if isinstance(value, dict | list) else value))


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def encodable(value: Any) -> Any:
    """A text with escapes for what standard output cannot take, or any other value as it is."""
    if not isinstance(value, str):
        return value
    encoding = sys.stdout.encoding or "utf-8"
    return value.encode(encoding, "backslashreplace").decode(encoding)
