"""Run a grid of Monte-Carlo points from a TOML file, and write CSV and a plot."""

import argparse
import atexit
import gc
from pathlib import Path

from ura import UraError
from ura.experiments import Experiment, load_experiment, load_plugins, run_sweep
from ura.experiments.experiment import name_of
from ura.experiments.journal import stored_plugins
from ura.experiments.tables import Row
from ura_cli.flags import options
from ura_cli.outputs import console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("experiment", metavar="EXPERIMENT.toml")
    add("-o", "--output", metavar="FOLDER", help="(default: the file's name, then -results)")
    add("--quick", action="store_true", help="a small version, to check that it runs")
    add("--max-frames", type=options.at_least(1), metavar="N", help="replaces the file's limits")
    which = parser.add_mutually_exclusive_group().add_argument
    which("--curve", action="append", metavar="LABEL", help="run only this curve; may be repeated")
    which("--no-run", action="store_true", help="only write the results of the finished frames")
    add(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE.py",
        help="run this file, so that the experiment can name its detectors, stitchers, codebooks "
        "and channel models; may be repeated",
    )
    add(
        "--detector",
        action="append",
        dest="plugin",
        type=lambda reference: reference.rpartition(":")[0] or reference,
        metavar="FILE.py:FUNCTION",
        help="the same as --plugin FILE.py",
    )
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=options.at_least(1), metavar="N", help="(default: one for each core)")
    where("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--restart", action="store_true", help="discard the finished frames in place of resuming")
    add("--force", action="store_true", help="overwrite result files that the sweep did not write")
    console.add_format_arguments(parser)


def run(args: argparse.Namespace) -> int:
    # Numba and Matplotlib load so many lasting objects that each search of all takes 0.1 s.
    gc.set_threshold(*gc.get_threshold()[:2], 1000)
    atexit.register(gc.freeze)
    folder = Path(args.output or f"{name_of(args.experiment, args.quick)}-results")
    plugins = [] if args.restart else stored_plugins(folder)
    plugins += [plugin for path in args.plugin for plugin in load_plugins(path)]
    experiment = load_experiment(args.experiment, args.quick, args.max_frames, plugins)
    with console.progress(None, "point") as bar:

        def show(done: int, points: int, frames: int) -> None:
            bar.total, bar.n = points, done
            bar.set_postfix_str(console.counted(frames, "frame"))

        # The points grow together and end together, so their rate says nothing of the time left.
        bar.bar_format = "{n}/{total} points done{postfix} |{bar}| {elapsed}"
        try:
            rows = run_sweep(
                experiment,
                folder,
                workers=args.workers,
                scheduler=args.scheduler,
                curves=[] if args.no_run else args.curve,
                overwrite=args.force,
                restart=args.restart,
                progress=show,
            )
        except KeyboardInterrupt:
            console.note(f"The finished frames are in {folder}. Run the sweep again to resume.")
            raise
    if not rows:
        raise UraError(f"{folder} holds no finished frame of this experiment")
    _print(rows, args.format, experiment)
    if any(row.get("complete") and row.get("required_db", 0) is None for row in rows):
        console.note("A search did not cross its target: points.csv shows the levels it tried.")
    console.note(f"Wrote results.csv, plot.png and plot.pdf in {folder}")
    return 0


def _print(rows: list[Row], format: str, experiment: Experiment) -> None:
    """Print every column as JSON or CSV, and those that fit a terminal as a table."""
    if format != "table":
        return console.RowPrinter(format, dict.fromkeys(rows[0], "")).print(rows)
    first, *others = ["required_db", "converse_db"] if experiment.target else experiment.measure
    shown = [*experiment.axes, "frames", "missed", "false", first, f"{first}_low", f"{first}_high"]
    shown += [*others, "seconds", "fit", "log_likelihood"]
    print(*console.tabulate({"curve": ""} | dict.fromkeys(shown, ".4g"), rows), sep="\n")
