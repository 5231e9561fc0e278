"""What commands print: rows as a table, JSON lines or CSV, and notes and progress beside them."""

import argparse
import csv
import json
import math
import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from tqdm import tqdm

from ura.bits import unpack
from ura.files.messages import csv_cell, packet_text, printable, to_text
from ura.packets import Packets
from ura.scheme import AnyScheme
from ura_cli.outputs.mismatch import Mismatch

Details = dict[str, object]
"""Further fields of a row, for which a table has no room."""

SHARED_CHUNKS = "users whose messages are alike share chunks: give --scramble at both ends"
"""What a command says of frames that have `shared_chunks` set."""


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

    def rows(self, rows: Iterable[Sequence[object]], details: Sequence[Details] = ()) -> None:
        """Print rows, and keep a progress bar out of their way. Only JSON shows their details."""
        with tqdm.external_write_mode(nolock=True):
            for values, more in zip_longest(rows, details):
                self._print(values, more)
            sys.stdout.flush()

    def _print(self, values: Sequence[object], details: Details | None = None) -> None:
        if self._format == "json":
            fields = dict(zip(self._names, values, strict=True)) | (details or {})
            print(json.dumps({name: _finite(value) for name, value in fields.items()}))
        elif self._format == "csv":
            self._csv.writerow(_encodable(csv_cell(value)) for value in values)
        else:
            if self._needs_heading:
                self._needs_heading = False
                self._print(self._names)
            cells = (column.cell(v) for column, v in zip(self._columns, values, strict=True))
            print(_encodable("  ".join(cells).rstrip()))


class PayloadPrinter:
    """Prints a row for each message or packet: frame, payload in hex, any SNR, and any text.

    Packets may be long, so their table gives the length, and hex only where there is no text.
    """

    def __init__(self, format: str, scheme: AnyScheme, with_snr: bool = False) -> None:
        self._to_text = packet_text if scheme.packets else to_text
        self._brief = scheme.packets and format == "table"
        payload = Column("payload", 2 * scheme.payload_bytes)
        columns = [Column("frame", 5, "d"), Column("bytes", 5, "d") if self._brief else payload]
        columns += [Column("snr_db", 6, ".1f")] * with_snr
        self._printer = RowPrinter(format, [*columns, Column("text")])

    def rows(
        self,
        number: int,
        payloads: Sequence[bytes],
        snr_db: Iterable[float] = (),
        details: Sequence[Details] = (),
    ) -> None:
        """Print the payloads of one frame."""
        levels = [[round(float(snr), 2)] for snr in snr_db] or [[]] * len(payloads)
        self._printer.rows((self._row(int(number), *row) for row in zip(payloads, levels)), details)

    def _row(self, number: int, payload: bytes, level: list[float]) -> tuple[object, ...]:
        text = self._to_text(payload)
        if self._brief:
            return number, len(payload), *level, f"0x{payload.hex()}" if text is None else text
        return number, payload.hex(), *level, text


class MessagePrinter:
    """Prints what a receiver finds: its messages, or the packets that they join into.

    Attributes:
        packets: The joiner, with its counts, if the scheme has packets.
    """

    def __init__(self, format: str, scheme: AnyScheme) -> None:
        self._scheme = scheme
        self._printer = PayloadPrinter(format, scheme, with_snr=True)
        self._mismatch = Mismatch(scheme)
        self.packets = Packets(scheme) if scheme.packets else None

    def frame(
        self,
        number: int,
        payloads: Iterable[bytes],
        snr_db: Iterable[float],
        details: Sequence[Details] = (),
    ) -> list[bytes]:
        """Take one frame's messages, and return what was printed. Give the frames in order."""
        payloads, levels = list(payloads), list(snr_db)
        bits = unpack(self._scheme, payloads)
        if self.packets is not None:
            joined = self.packets.join_rows(bits)
            payloads, levels = [packet for _, packet in joined], [levels[row] for row, _ in joined]
            details = [details[row] for row, _ in joined if details]
        self._printer.rows(number, payloads, levels, details)
        if hint := self._mismatch.hint_after(bits):
            note(f"warning: {hint}")
        return payloads

    def finish(self) -> list[str]:
        """End the input, and return the lines that sum up its packets, if the scheme has any."""
        if self.packets is None:
            return []
        self.packets.finish()
        delivered, lost = self.packets.delivered, self.packets.lost
        lines = [f"{counted(delivered, 'packet')}, and {lost:,} incomplete"]
        if lost and not delivered:
            lines.append("messages but no whole packet: check that the senders use --packets too")
        return lines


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
    tqdm.write(printable(text), file=sys.stderr, nolock=True)


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the singular or the plural."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _encodable(value: object) -> object:
    if not isinstance(value, str):
        return value
    encoding = sys.stdout.encoding or "utf-8"
    return value.encode(encoding, "backslashreplace").decode(encoding)
