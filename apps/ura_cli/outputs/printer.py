"""The output that prints each row, as a table, JSON or CSV."""

import argparse
from collections.abc import Sequence
from typing import Any

from ura.air.kinds import kind_of
from ura.air.receiving import Counts
from ura.trial import TrialPayload
from ura_cli.outputs import console
from ura_cli.outputs.base import Heard, Output, Run
from ura_cli.outputs.console import Column
from ura_cli.outputs.rows import fields_of
from ura_cli.outputs.spool import Spool

_UTC = Column("utc", 24)
_BEARING = Column("bearing", 0, ".1f"), Column("bearing_fit", 0, ".2f")


class Printer(Output):
    """Packets may be long, so their table gives the length, and hex only where there is no text."""

    add_arguments = staticmethod(console.add_format_arguments)

    def __init__(self, args: argparse.Namespace, run: Run) -> None:
        self._spool, self._table = Spool(run.live), args.format == "table"
        scheme = run.scheme
        self._brief = self._table and (scheme is None or scheme.packets)
        self._columns = [Column(name) for name in fields_of(args, run)]
        if self._table:
            size, snr = Column("bytes", 5, "d"), Column("snr_db", 6, ".1f")
            if kind_of(run.signal).unit == "packet":
                seconds, offset = Column("seconds", 9, ".4f"), Column("frequency_offset", 8, ".0f")
                columns = [Column("packet", 6, "d"), seconds, offset, snr, size]
            else:
                payload = size if self._brief else Column("payload", 2 * scheme.payload_bytes)
                columns = [Column("frame", 5, "d"), payload, snr]
            self._columns = [*columns, *(_BEARING if args.array else ()), Column("text")]
        self._format = args.format
        self._printer: console.RowPrinter | None = None

    def add(self, heard: Sequence[Heard]) -> None:
        rows = [self._for_table(each) if self._table else each.row for each in heard]
        if self._table and "utc" in rows[0] and _UTC not in self._columns:
            # A pipe's time may become known only later. The table then gets a new heading.
            self._columns, self._printer = [*self._columns[:-1], _UTC, self._columns[-1]], None
        self._opened().records(rows)

    def tick(self, counts: Counts) -> None:
        if not self._table:
            self._opened()
        self._spool.flush()

    def close(self, counts: Counts) -> None:
        self._spool.close()

    def _opened(self) -> console.RowPrinter:
        self._printer = self._printer or console.RowPrinter(
            self._format, self._columns, self._spool
        )
        return self._printer

    def _for_table(self, heard: Heard) -> dict[str, Any]:
        row: dict[str, Any] = heard.row | {"bytes": len(heard.message.payload)}
        if test := TrialPayload.parse(heard.message.payload):
            row["text"] = str(test)
        elif self._brief and row["text"] is None:
            row["text"] = f"0x{row['payload']}"
        return row | ({"utc": f"{row['utc'][:-4]}Z"} if "utc" in row else {})
