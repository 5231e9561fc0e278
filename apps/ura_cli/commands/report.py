"""Say who was heard in a trial, from the --json rows of all its runs and sites."""

import argparse
import dataclasses
import re

import numpy as np

from ura import UraError, limits, load_array, save_array
from ura.files import textfile
from ura.files.logs import Logs, channel_of
from ura.plots.images import check_path, save_figure
from ura.plots.trial_plot import draw_trial
from ura.trial import DeviceRow
from ura.trial.payload import DEVICES
from ura_cli.flags.adding import adder, expecting
from ura_cli.outputs import console, device_report, rows

_CALIBRATION_ROWS = 1000  # Of each device, so that one which sends more does not outweigh the rest.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = adder(parser)
    add("logs LOG", "in any order, and may be .gz; - is standard input", nargs="+")
    add("--devices LIST", "that should be heard: 1-20,31", type=_roster, default=())
    console.add_format_arguments(parser)
    add("--plot FILE", "devices over time and by bearing: .png, .svg or .pdf")
    add("--packets", "print each packet once, in place of the table")
    add("--force", "overwrite existing files")
    about = "of one site's array, from a log that was made with --with-channel"
    add = adder(parser, "calibration", about)
    add("--calibrate LIST", "devices and their bearings: 1=0,2=120.5", type=_known)
    add("--array FILE", "the antennas' positions")
    add("-o --output FILE", "for the calibrated array")


def run(args: argparse.Namespace) -> None:
    calibration = args.calibrate, args.array, args.output
    if any(calibration) and not all(calibration):
        raise UraError("--calibrate, --array and --output go together")
    if bool(args.calibrate) + args.packets + bool(args.plot or args.devices) > 1:
        raise UraError("--calibrate and --packets each take the place of the table and its plot")
    if args.plot:
        check_path(args.plot, args.force)
    logs = Logs(args.logs, console.warn)
    if args.calibrate:
        _calibrate(logs, args)
    elif args.packets:
        columns = dict.fromkeys([*rows.FIELDS, "sites"], "")
        console.RowPrinter(args.format.replace("table", "json"), columns).print(logs.packets())
    else:
        table = logs.table(args.devices)
        totals = device_report.total_lines(table, by_site=True)
        if args.format == "table":
            print(*device_report.table_lines(table), "", *totals, sep="\n")
        else:
            columns = {field.name: "" for field in dataclasses.fields(DeviceRow)}
            console.RowPrinter(args.format, columns).print(map(vars, table.rows()))
            console.note(*totals)
        if args.plot:
            save_figure(draw_trial(table), args.plot, args.force)


def _calibrate(logs: Logs, args: argparse.Namespace) -> None:
    array, known = load_array(args.array), args.calibrate
    textfile.check_new(args.output, args.force)
    heard: dict[int | None, list[list[complex]]] = {device: [] for device in known}
    sites, frequency = set(), None
    for _, _, row, text in logs:
        if row.device in heard and len(heard[row.device]) < _CALIBRATION_ROWS:
            sites.add(row.site)
            if (measured := channel_of(text)).channel:
                heard[row.device].append([complex(*pair) for pair in measured.channel])
                frequency = measured.frequency
    if len(sites) > 1:
        raise UraError("each site has its own array, so give the logs of one")
    if missing := [str(device) for device, channels in heard.items() if not channels]:
        raise UraError(f"no row of device {', '.join(missing)} has a channel: use --with-channel")
    bearings = np.repeat(list(known.values()), [len(each) for each in heard.values()])
    array = array.calibrated(sum(heard.values(), []), bearings, frequency)
    for device, channels in heard.items():
        found, fits = array.find(channels)
        errors = (found - known[device] + 180) % 360 - 180
        console.note(
            f"device {device}: {console.counted(len(channels), 'packet')}, now off by "
            f"{np.sqrt(np.nanmean(errors**2)):.1f} degrees rms, fit {np.nanmean(fits):.2f}"
        )
    save_array(array, args.output, args.force)


def _roster(text: str) -> list[int]:
    spans = [re.fullmatch(r"\s*(\d+)\s*(?:[-–]\s*(\d+)\s*)?", part) for part in text.split(",")]
    ends = [(int(span[1]), int(span[2] or span[1])) for span in spans if span]
    if len(ends) < len(spans) or not all(first <= last < DEVICES for first, last in ends):
        raise argparse.ArgumentTypeError(f"give numbers up to {DEVICES - 1}, as in 1-20,31")
    return [number for first, last in ends for number in range(first, last + 1)]


def _known(text: str) -> dict[int, float]:
    with expecting("DEVICE=DEGREES, as in 1=0,2=120.5", text):
        pairs = [part.split("=") for part in text.split(",")]
        return {int(device): limits.real_number("", float(degrees)) for device, degrees in pairs}
