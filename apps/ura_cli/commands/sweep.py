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
from ura_cli.flags.adding import adder
from ura_cli.outputs import console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = adder(parser)
    add("experiment EXPERIMENT.toml", "the file that describes it")
    add("-o --output FOLDER", "(default: the file's name, then -results)")
    add("--quick", "a small version, to check that it runs")
    add("--max-frames N", "replaces the file's limits", least=1)
    which = adder(parser.add_mutually_exclusive_group())
    which("--curve LABEL", "run only this curve; may be repeated", action="append")
    which("--no-run", "only write the results of the finished frames")
    add(
        "--plugin FILE.py",
        "run this file, so that the experiment can name its detectors, stitchers, codebooks "
        "and channel models; may be repeated",
        action="append",
        default=[],
    )
    add(
        "--detector FILE.py:FUNCTION",
        "the same as --plugin FILE.py",
        action="append",
        dest="plugin",
        type=lambda reference: reference.rpartition(":")[0] or reference,
    )
    where = adder(parser.add_mutually_exclusive_group())
    where("--workers N", "(default: one for each core)", least=1)
    where("--scheduler ADDRESS", "run on this Dask cluster")
    add("--restart", "discard the finished frames in place of resuming")
    add("--force", "overwrite result files that the sweep did not write")
    console.add_format_arguments(parser)


def run(args: argparse.Namespace) -> None:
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


def _print(rows: list[Row], format: str, experiment: Experiment) -> None:
    """Print every column as JSON or CSV, and those that fit a terminal as a table."""
    if format != "table":
        return console.RowPrinter(format, dict.fromkeys(rows[0], "")).print(rows)
    first, *others = ["required_db", "converse_db"] if experiment.target else experiment.measure
    shown = [*experiment.axes, "frames", "missed", "false", first, f"{first}_low", f"{first}_high"]
    shown += [*others, "seconds", "fit", "log_likelihood"]
    print(*console.tabulate({"curve": ""} | dict.fromkeys(shown, ".4g"), rows), sep="\n")
