"""The output that prints each row, as a table, JSON or CSV, and goes on when nobody reads it."""

import argparse
import select
import sys
import time
from collections import deque
from collections.abc import Sequence

from ura.air.receiving import Counts
from ura.errors import UraError
from ura_cli import stopping
from ura_cli.outputs import console
from ura_cli.outputs.base import Output, Run
from ura_cli.outputs.rows import fields_of

_PACKET = {"packet": "6d", "seconds": "9.4f", "frequency_offset": ".0f", "snr_db": ".1f"}
_BEARING = {"bearing": ".1f", "bearing_fit": ".2f"}
STALL_SECONDS = 3.0
MAX_ROWS = 50_000
"""That wait for the reader of a live run. Later ones are dropped."""


class Printer(Output):
    """A table has only the columns that fit a terminal."""

    add_arguments = staticmethod(console.add_format_arguments)

    def __init__(self, args: argparse.Namespace, run: Run) -> None:
        self._spool, self._table = Spool(run.live), args.format == "table"
        self._needs_heading = args.format == "csv"
        payload = console.payload_column(run.scheme)
        first = {"frame": "5d", **payload, "snr_db": ".1f"} if run.scheme else _PACKET | payload
        self._figures = first | (_BEARING if args.array else {})
        names = dict.fromkeys(fields_of(args, run), "")
        columns = self._figures | {"text": ""} if self._table else names
        self._printer = console.RowPrinter(args.format, columns, self._spool)

    def add(self, rows: Sequence[console.Row]) -> None:
        printer = self._printer
        if self._table:
            if "utc" in rows[0] and "utc" not in printer.columns:  # A pipe's may be known late.
                printer.columns = self._figures | {"utc": "24", "text": ""}
            rows = [row | {"utc": f"{row['utc'][:-4]}Z"} if "utc" in row else row for row in rows]
            rows = [console.for_table(row, printer.columns) for row in rows]
        printer.print(rows)

    def tick(self, counts: Counts) -> None:
        if self._needs_heading:  # Even with no row, but not for a run that never began.
            self._needs_heading = False
            self._printer.print([])
        self._spool.flush()

    def close(self, counts: Counts) -> None:
        self._spool.close()


class Spool:
    """Keeps whole rows until their reader has room. It warns if that takes long.

    Args:
        live: Never wait for the reader, but at the end.

    Attributes:
        dropped: Rows that were never printed.
    """

    def __init__(self, live: bool) -> None:
        self._live, self._rows = live, deque[str]()
        self._stalled_at: float | None = None
        self._warned, self.dropped = False, 0

    def write(self, row: str) -> None:
        """Add a row, with its line end."""
        if len(self._rows) < MAX_ROWS or not self._live:
            self._rows.append(row)
        else:
            self.dropped += 1

    def flush(self, wait: bool = False) -> None:
        """Print what the reader has room for, or unless it is live all of it."""
        wait = wait or not self._live
        while self._rows:
            if stopping.wait_to_write(sys.stdout, 0.5 if wait else 0):
                self._stalled_at = None
                self._print_some()
                continue
            self._note_stall()
            if stopping.out_of_patience():
                self.dropped += len(self._rows)
                self._rows.clear()
            if not wait:
                return

    def close(self) -> None:
        """Print the rest, or say how much is lost."""
        self.flush(wait=True)
        if self.dropped:
            rows = console.counted(self.dropped, "row")
            text = f"{rows} not printed, since nobody read standard output"
            if not stopping.out_of_patience():  # After a signal, the status is that signal's.
                raise UraError(text)
            console.warn(text)

    def _print_some(self) -> None:
        """A pipe with any room takes PIPE_BUF bytes at once, and a letter has four at most."""
        text = self._rows.popleft()
        while self._rows and len(text) + len(self._rows[0]) <= select.PIPE_BUF // 4:
            text += self._rows.popleft()
        sys.stdout.write(text)
        sys.stdout.flush()

    def _note_stall(self) -> None:
        self._stalled_at = self._stalled_at or time.monotonic()
        if not self._warned and time.monotonic() > self._stalled_at + STALL_SECONDS:
            self._warned = True
            then = f"up to {MAX_ROWS:,} rows wait for it" if self._live else "decoding waits for it"
            console.warn(f"nobody is reading standard output: {then}")
