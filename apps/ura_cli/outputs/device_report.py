"""The output that says who was heard: on standard error at the end, and in files all along."""

import argparse
import os
import pickle
import time
from collections.abc import Sequence
from concurrent.futures import Future, wait
from datetime import datetime
from functools import partial

import msgspec

from ura.air.receiving import Counts
from ura.errors import UraError
from ura.files import textfile
from ura.parallel.pool import detached
from ura.plots.images import check_path, image_of
from ura.plots.trial_plot import draw_trial
from ura.trial import DeviceTable
from ura.trial.counting import Reception
from ura.trial.devices import UNKNOWABLE
from ura_cli.flags.adding import adder
from ura_cli.outputs import console
from ura_cli.outputs.base import Output, Run
from ura_cli.outputs.console import Row

MOST_PRINTED = 100
SHORTEST_REST, LONGEST_PLOT_REST = 10.0, 300.0
"""Seconds between two writes of a file. A plot is costly, so it rests a tenth of the run so far."""

_COUNTS = {"device": "d", "heard": "d", "lost": "d", "loss": ".1%", "restarts": "d", "repeats": "d"}
_FIGURES = {"snr_db": ".1f", "frequency_offset": ".0f", "bearing": ".1f"}
_COLUMNS = _COUNTS | _FIGURES | {"last_heard": "", "silent": "", "sites": ""}
_SITE = {"devices": "d", "heard": "d", "share": ".1%", "alone": "d", "longest_pause": ".1f"}


def table_lines(table: DeviceTable, most: int | None = None) -> list[str]:
    """The first so many devices under a heading, with the columns that say anything."""
    rows = [dict(vars(row)) for row in table.rows()]
    several = len({site for row in rows for site in row["sites"]}) > 1
    for row in rows:
        since = "frame {:.0f}" if table.in_frames else "{:.1f} s"
        last = since.format(row["last_seconds"]) if row["heard"] else "never"
        row["last_heard"] = f"{row['last_utc'][:19]}Z" if row["last_utc"] else last
        there, row["sites"], row["silent"] = row["sites"], None, "yes" if row["silent"] else None
        if several:  # Each has a bearing of its own.
            at = {site: f" at {degrees:.0f}°" for site, degrees in row["bearings"].items()}
            places = (f"{site} {heard}{at.get(site, '')}" for site, heard in there.items())
            row["sites"], row["bearing"] = ", ".join(places), None
    lines = console.tabulate(_COLUMNS, rows[:most])
    if most and len(rows) > most:
        lines.append(f"and {len(rows) - most:,} more, which --table FILE lists")
    return lines


def total_lines(table: DeviceTable, by_site: bool) -> list[str]:
    """What follows the devices."""
    sites = console.tabulate(_SITE | {"site": ""}, table.site_rows() if by_site else [])
    roster = "" if table.roster else " `ura report --devices` also names those never heard."
    return [*sites, table.summary(), *table.remarks(), UNKNOWABLE + roster]


class DeviceReport(Output):
    """Fills the run's table of devices."""

    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        about = "of the devices that number their packets; the files are kept up to date"
        add = adder(parser, "who was heard", about)
        add("--table FILE", "a row for each device, as CSV")
        add("--table-plot FILE", "each device over time, as .png, .svg or .pdf")

    def __init__(self, args: argparse.Namespace, run: Run) -> None:
        self._table, self._files = run.devices, []
        if args.table is not None:
            self._files.append(_KeptFile(args.table, args.force, plot=False))
        if args.table_plot is not None:
            check_path(args.table_plot, args.force)
            if args.table and os.path.realpath(args.table) == os.path.realpath(args.table_plot):
                raise UraError("--table and --table-plot name the same file")
            self._files.append(_KeptFile(args.table_plot, args.force, plot=True))

    def add(self, rows: Sequence[Row]) -> None:
        table = self._table
        for row in rows:
            seconds = max(row["frame" if table.in_frames else "seconds"], 0)
            utc = msgspec.convert(row.get("utc"), datetime | None)
            table.epoch = utc.timestamp() - seconds if utc else None
            table.count(msgspec.convert(row, Reception), seconds, "")

    def tick(self, counts: Counts) -> None:
        if self._has_listened(counts):
            for file in self._files:
                file.refresh(self._table)

    def close(self, counts: Counts) -> None:
        """A run that never began leaves the files of an earlier one alone."""
        if not self._has_listened(counts):
            return
        if (table := self._table).counts:
            console.note("", *table_lines(table, MOST_PRINTED), *total_lines(table, False))
        elif self._files:
            console.warn(
                "the table is empty, since no numbered packet was heard: send some with "
                "`ura transmit --test-device N`"
            )
        for file in self._files:
            file.finish(self._table)

    def _has_listened(self, counts: Counts) -> bool:
        table = self._table
        table.advance(counts.frames if table.in_frames else counts.seconds)
        return table.end > 0


class _KeptFile:
    """Is replaced whole, now and then, from a thread: a slow disk must not hold up a radio."""

    def __init__(self, path: str, force: bool, plot: bool) -> None:
        target = textfile.check_new(path, force)
        if path == "-" or (target.exists() and not target.is_file()):
            raise UraError(f"{path} is written again and again, so it must be an ordinary file")
        if not os.access(target.resolve().parent, os.W_OK):
            raise UraError(f"cannot write {path}: its folder is not writable")
        self._path, self._overwrite, self._plot = path, force, plot
        self._began = time.monotonic()
        self._due = self._began + SHORTEST_REST
        self._job: Future[None] | None = None
        self._failing = False

    def refresh(self, table: DeviceTable) -> None:
        """Begin a write if it is time. A failure is told once, and tried again."""
        if (now := time.monotonic()) < self._due or (self._job and not self._job.done()):
            return
        error = self._job and self._job.exception()
        if error and not self._failing:
            reason = getattr(error, "strerror", None) or error
            console.warn(f"cannot bring {self._path} up to date: {reason}")
        self._failing = bool(error)
        rest = min((now - self._began) / 10, LONGEST_PLOT_REST) if self._plot else 0
        self._due = now + max(rest, SHORTEST_REST)
        copy = pickle.loads(pickle.dumps(table))  # Many times faster than `deepcopy`.
        self._job = detached(partial(self._write, copy), "ura-table")

    def finish(self, table: DeviceTable) -> None:
        """Write it for the last time."""
        wait([self._job] if self._job else [])
        self._write(table)

    def _write(self, table: DeviceTable) -> None:
        data = image_of(draw_trial(table), self._path) if self._plot else table.to_csv().encode()
        textfile.write_bytes(self._path, data, self._overwrite)
        self._overwrite = True
