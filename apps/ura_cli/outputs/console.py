"""What commands print: rows as a table, JSON lines or CSV, and notes and progress beside them."""

import argparse
import csv
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from tqdm import tqdm

from ura.air.receiving.counts import counted as counted
from ura.files.messages import csv_cell, packet_text, printable, to_text
from ura.scheme import AnyScheme
from ura.trial import TrialPayload
from ura_cli import stopping
from ura_cli.flags.adding import add_flag

warning_copies: list[Callable[[str], object]] = []
"""Outputs that want every warning too. Any thread may call them."""

Row = dict[str, Any]
"""A line of --json."""
Columns = dict[str, str]
"""By their names, each one's width in a table and any format of its numbers, as in "6.1f"."""


class RowPrinter:
    """Prints each row at once, as "table", "json" or "csv", to standard output or to `stream`.

    Attributes:
        columns: Only JSON shows other keys too. If they are replaced, a new heading is printed.
    """

    def __init__(self, format: str, columns: Columns, stream: Any = None) -> None:
        self._format, self.columns, self._stream = format, columns, stream or sys.stdout
        self._csv = csv.writer(self._stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        self._headed: Columns = {}

    def print(self, rows: Iterable[Row]) -> None:
        """Print rows, and keep a progress bar out of their way."""
        columns, write = self.columns, self._stream.write
        with tqdm.external_write_mode(nolock=True):
            if self._format == "csv" and not self._headed:
                self._headed = columns
                write(",".join(columns) + "\n")
            for row in rows:
                if self._format == "json":
                    write(json_line(row) + "\n")
                elif self._format == "csv":
                    self._csv.writerow(_csv_cell(row.get(name)) for name in columns)
                else:
                    for each in [row] if self._headed is columns else [_heading(columns), row]:
                        write(_line(columns, each) + "\n")
                    self._headed = columns
            self._stream.flush()


def payload_fields(payload: bytes, scheme: AnyScheme | None) -> Row:
    """A row's `payload` and `text`. With no scheme, it is a free-running packet."""
    as_text = packet_text if scheme is None or scheme.packets else to_text
    return {"payload": payload.hex(), "text": as_text(payload)}


def payload_column(scheme: AnyScheme | None) -> Columns:
    """Packets may be long, so their table gives the length, and hex only where there is no text."""
    if scheme is None or scheme.packets:
        return {"bytes": "5d"}
    return {"payload": f"{2 * scheme.payload_bytes}"}


def for_table(row: Row, columns: Columns) -> Row:
    """The row with its `bytes`, and a text that names any numbered device."""
    text, payload = row["text"], bytes.fromhex(row["payload"])
    if text is None and "bytes" in columns:
        text = f"0x{row['payload']}"
    return row | {"bytes": len(payload), "text": str(TrialPayload.parse(payload) or text or "")}


def tabulate(columns: Columns, rows: Sequence[Row]) -> list[str]:
    """A table whose columns, which have no widths, fit their cells. Empty ones are left out."""
    cells = {name: [_cell(row.get(name), form) for row in rows] for name, form in columns.items()}
    fitted = {k: f"{max(map(len, texts))}{columns[k]}" for k, texts in cells.items() if any(texts)}
    return [_line(fitted, row) for row in (_heading(fitted), *rows)] if rows else []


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
    add_flag(
        parser,
        "-o --output NAME",
        "a SigMF recording; or end the name in .sigmf (archive), .cf32 (raw) or .npy; "
        "- is standard output",
        required=True,
    )
    add_flag(parser, "--force", "overwrite existing files")


def progress(total: int | None, unit: str = "frame", scaled: bool = False) -> Any:
    """A progress bar on standard error, shown only on a terminal. Use it in a `with`."""
    tqdm.monitor_interval = 0  # No monitor thread.
    if not sys.stderr.isatty():
        return tqdm(disable=True)
    # A serial console reports no size, and tqdm would then draw nothing.
    sized = min(os.get_terminal_size(sys.stderr.fileno())) > 0
    size = {"dynamic_ncols": True} if sized else {"ncols": 79, "nrows": 24}
    return tqdm(total=total, unit=unit, unit_scale=scaled, leave=False, **size)


def note(*lines: str) -> None:
    """Print lines for the person, on standard error, so that they stay out of piped results."""
    for line in lines:
        if stopping.wait_to_write(sys.stderr):
            tqdm.write(printable(line), file=sys.stderr, nolock=True)


def warn(text: str) -> None:
    """Print a warning on standard error, and pass it on to `warning_copies`."""
    note(f"warning: {text}")
    for copy in warning_copies:
        copy(text)


def _heading(columns: Columns) -> Row:
    return {name: name for name in columns}


def _line(columns: Columns, row: Row) -> str:
    """Numbers go right, and text left."""
    cells = []
    for name, spec in columns.items():
        form = spec.lstrip("0123456789")
        align = str.rjust if form else str.ljust
        width = max(int(spec.removesuffix(form) or 0), len(name))
        cells.append(align(_cell(row.get(name), form), width))
    return "  ".join(cells).rstrip()


def _cell(value: object, form: str) -> str:
    if not isinstance(value, float):
        return "" if value is None else printable(str(value))
    text = format(value, form)
    return text if text.strip("-0.") else text.lstrip("-")  # Never "-0".


def _csv_cell(value: object) -> object:
    return csv_cell(json.dumps(value) if isinstance(value, dict | list) else value)


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value
