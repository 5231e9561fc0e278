"""What commands print: rows as a table, JSON lines or CSV, and notes and progress beside them."""

import argparse
import csv
import json
import math
import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from tqdm import tqdm

from ura.files.messages import csv_cell, printable, to_text
from ura.scheme import AnyScheme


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
        return format(value, self.spec).rjust(width)


class RowPrinter:
    """Prints each row at once to standard output, as "table", "json" or "csv"."""

    def __init__(self, format: str, columns: Sequence[Column]) -> None:
        self._format = format
        self._columns = columns
        self._names = [column.name for column in columns]
        self._csv = csv.writer(sys.stdout, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        self._needs_heading = format == "table"
        if format == "csv":
            print(",".join(self._names), flush=True)

    def row(self, *values: object) -> None:
        """Print one row."""
        self.rows([values])

    def rows(self, rows: Iterable[Sequence[object]]) -> None:
        """Print rows, and keep a progress bar out of their way."""
        with tqdm.external_write_mode(nolock=True):
            for values in rows:
                self._print(values)
            sys.stdout.flush()

    def _print(self, values: Sequence[object]) -> None:
        if self._format == "json":
            finite = [None if isinstance(v, float) and not math.isfinite(v) else v for v in values]
            print(json.dumps(dict(zip(self._names, finite, strict=True))))
        elif self._format == "csv":
            self._csv.writerow(_encodable(csv_cell(value)) for value in values)
        else:
            if self._needs_heading:
                self._needs_heading = False
                self._print(self._names)
            cells = (column.cell(v) for column, v in zip(self._columns, values, strict=True))
            print(_encodable("  ".join(cells).rstrip()))


class MessagePrinter:
    """Prints a row for each received message: frame, payload in hex, SNR, and its text if any."""

    def __init__(self, format: str, scheme: AnyScheme) -> None:
        columns = [
            Column("frame", 5, "d"),
            Column("payload", 2 * scheme.payload_bytes),
            Column("snr_db", 6, ".1f"),
            Column("text"),
        ]
        self._printer = RowPrinter(format, columns)

    def frame(self, number: int, payloads: Iterable[bytes], snr_db: Iterable[float]) -> None:
        """Print the messages of one frame."""
        self._printer.rows(
            (int(number), payload.hex(), round(float(snr), 2), to_text(payload))
            for payload, snr in zip(payloads, snr_db, strict=True)
        )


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
        help="a SigMF recording; or end the name in .sigmf (archive), .cf32 (raw) or .npy",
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
    tqdm.write(printable(text), file=sys.stderr, nolock=True)


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the singular or the plural."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _encodable(value: object) -> object:
    if not isinstance(value, str):
        return value
    encoding = sys.stdout.encoding or "utf-8"
    return value.encode(encoding, "backslashreplace").decode(encoding)
