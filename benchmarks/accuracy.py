"""What arrives, what is false, and what it costs, in the cases of `cases.py`.

    ./run python benchmarks/accuracy.py TABLE [WORD ...]
    ./run python benchmarks/accuracy.py PLOT --plot FILE

Words pick the rows whose names contain them. The receiver has its default settings unless a row
says otherwise. Rows with measured channels or oscillators read them from the folder that
URA_PUBLIC_DATA names, and are skipped without it. The exit status is 1 if a row misses its target.
"""

import argparse
import logging
import time
import tracemalloc
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from cases import PANELS, TABLES, Case
from matplotlib.figure import Figure

import ura
from ura.experiments.statistics import error_rate
from ura.parallel import ordered_map, threads
from ura.scoring import score_payloads

FALSE_SHARE = 1 / 200


def run(case: Case, args: argparse.Namespace, number: int) -> tuple[ura.Score, float, float]:
    """One capture's score, the CPU seconds of receiving it, and the peak of its arrays in MB."""
    logging.getLogger("ura").setLevel(logging.ERROR)  # It would explain each empty capture.
    with threads.serial_blas:  # Or its threads would still spin while the receiver is timed.
        sent, receive = case.draw(np.random.default_rng([*case.seed, args.first + number]))
    with ExitStack() as stack:
        for step in args.without:
            stack.enter_context(mock.patch(f"ura.{step}", lambda *_: None))
        if args.memory:
            tracemalloc.start()
            stack.callback(tracemalloc.stop)
        began, heard = time.process_time(), receive()
        seconds, peak = time.process_time() - began, tracemalloc.get_traced_memory()[1]
    return score_payloads(sent, heard), seconds, peak / 1e6


def measure(case: Case, args: argparse.Namespace) -> tuple[list[ura.Score], float, float]:
    """Each run's score, and the medians of their seconds and megabytes."""
    runs = ordered_map(partial(run, case, args), range(args.runs or case.runs), args.workers)
    scores, seconds, megabytes = zip(*runs)
    return list(scores), float(np.median(seconds)), float(np.median(megabytes))


def print_row(name: str, case: Case, args: argparse.Namespace) -> bool:
    """Measure a case, and say whether it meets its target."""
    try:
        case.draw(np.random.default_rng(0))
    except (FileNotFoundError, ura.UraError) as error:
        print(f"| {name} | skipped: {error} |")
        return True
    scores, seconds, megabytes = measure(case, args)
    total, shares = sum(scores, ura.Score()), ["", ""]
    right = total.sent - total.missed
    if total.sent:
        rate = error_rate([s.missed + s.false for s in scores], [s.sent for s in scores])
        shares = [
            f"{right / total.sent:.1%}",
            f"{rate.value:.4f} ({rate.low:.4f} to {rate.high:.4f})",
        ]
    met = case.arrive is None or (
        right >= case.arrive * total.sent and total.false <= FALSE_SHARE * (right + total.false)
    )
    target = "" if case.arrive is None else f"{case.arrive:.1%}: {'met' if met else 'NOT MET'}"
    cost = f"{megabytes:.0f}" if args.memory else f"{seconds:.3f}"
    cells = [name, len(scores), total.sent, total.missed, total.false, *shares, target, cost]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return met


def draw(args: argparse.Namespace) -> None:
    """Plot the errors along each axis of a plot."""
    axes = PANELS[args.table]
    figure = Figure(figsize=(3.7 * len(axes) + 1.3, 3.8), layout="constrained")
    panels = figure.subplots(1, len(axes), sharey=True, squeeze=False)[0]
    for panel, (label, places) in zip(panels, axes.items()):
        values = list(places)
        for curve, style in zip(places[values[0]], ("o-", "s-", "^--")):
            errors = [
                sum(measure(at[curve], args)[0], ura.Score()).errors for at in places.values()
            ]
            print(f"{label} {values}, {curve}: {np.round(errors, 3).tolist()}", flush=True)
            panel.plot(values, errors, style, label=curve, clip_on=False, fillstyle="none")
        if values[-1] > 10 * values[0]:
            panel.set_xscale("log")
            panel.set_xticks(values, map(str, values))
            panel.set_xticks([], minor=True)
        panel.set_yscale("symlog", linthresh=0.01, linscale=0.5)
        panel.set_yticks([0, 0.01, 0.1, 1], ["0", "0.01", "0.1", "1"])
        panel.set(xlabel=label, ylim=(0, 9))
        panel.grid(alpha=0.3)
        panel.legend(fontsize=8, loc="upper left")
    panels[0].set_ylabel("Errors: (missed + false) / sent")
    figure.savefig(args.plot, dpi=90)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("table", choices=[*TABLES, *PANELS])
    add("words", nargs="*")
    add("--plot", type=Path, metavar="FILE", help=f"where to draw {' or '.join(PANELS)}")
    add("--force", action="store_true", help="overwrite that file")
    add("--runs", type=int, help="in every row, for a quick look")
    add("--first", type=int, default=0, help="the first run's number: a high one draws new samples")
    add(
        "--memory", action="store_true", help="show the peak of a run's arrays in place of its time"
    )
    add("--workers", type=int, help="processes (default: one for each core)")
    add(
        "--without",
        action="append",
        default=[],
        metavar="STEP",
        help="such as refinement.loop.share",
    )
    args = parser.parse_args()
    if args.table in PANELS:
        if not args.plot or (args.plot.exists() and not args.force):
            parser.error("a plot needs --plot with a new file, or --force")
        draw(args)
        return 0
    words, table = [word.lower() for word in args.words] or [""], TABLES[args.table]
    if not (names := [name for name in table if any(word in name.lower() for word in words)]):
        parser.error(f"no row has such a word in its name: {'; '.join(table)}")
    cost = "MB" if args.memory else "CPU s a run"
    print(f"| Case | Runs | Sent | Missed | False | Arrive | Errors (95%) | At least | {cost} |")
    print("|---" + "|--:" * 8 + "|")
    missed = [name for name in names if not print_row(name, table[name], args)]
    return int(bool(missed))


if __name__ == "__main__":
    raise SystemExit(main())
