"""The output that prints each row, as a table, JSON or CSV."""

import argparse
from collections.abc import Sequence

from ura.air.receiving import Counts
from ura_cli.outputs import console
from ura_cli.outputs.base import Heard, Output, Run
from ura_cli.outputs.rows import fields_of
from ura_cli.outputs.spool import Spool

_PACKET = {"packet": "6d", "seconds": "9.4f", "frequency_offset": ".0f", "snr_db": ".1f"}
_BEARING = {"bearing": ".1f", "bearing_fit": ".2f"}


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

    def add(self, heard: Sequence[Heard]) -> None:
        rows, printer = [each.row for each in heard], self._printer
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
