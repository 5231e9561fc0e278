"""An experiment from start to finish: run what is missing, then write the results."""

import logging
from collections import deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, nullcontext
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from ura.errors import UraError, about
from ura.experiments.counts import Tally, walk
from ura.experiments.experiment import Experiment
from ura.experiments.histogram import channel_histogram
from ura.experiments.journal import Journal, held
from ura.experiments.parameters import Point
from ura.experiments.tables import Row, aligned, point_row, search_row, to_csv
from ura.experiments.trial import FrameTrial, FreeTrial, Outcome, StackedTrial
from ura.files import textfile
from ura.parallel import Pool, open_pool

RESULTS = "results.csv"
POINTS = "points.csv"
PLOTS = ("plot.png", "plot.pdf")
_EARLIER = (
    "%d of %d points hold frames that an earlier gr-ura decoded (earlier_frames), and the folder "
    "keeps the defaults that it began with. For today's receiver alone, choose another with -o."
)
Progress = Callable[[int, int, int], None]
"""Takes the points that are done, the points in all, and the frames that this run has finished."""
_Job = tuple[Point, int]


def run_sweep(
    experiment: Experiment,
    folder: textfile.PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    curves: Collection[str] | None = None,
    overwrite: bool = False,
    restart: bool = False,
    progress: Progress = lambda done, points, frames: None,
) -> list[Row]:
    """Run the frames that `folder` does not hold yet, write the results, and return their rows.

    After Ctrl-C the results so far are written before the interrupt goes on.

    Args:
        workers: Local processes. None: one for each core.
        scheduler: Address of a Dask scheduler, to use in their place.
        curves: Labels of the curves to run. None: all. The results cover every curve.
        overwrite: Replace result files that this sweep did not write, or that were edited since.
        restart: Discard the frames of earlier runs.
    """
    labels = dict.fromkeys(point.curve for point in experiment.points)
    if curves is not None:
        labels = dict.fromkeys(textfile.choice("curve", label, labels) for label in curves)
    outputs = [RESULTS, *PLOTS] if experiment.target is None else [RESULTS, POINTS, *PLOTS]
    with closing(open_pool(workers, scheduler)) as pool, held(Path(folder)) as file:
        journal = Journal(file, experiment.name, outputs, overwrite, restart)
        if journal.version == 1:
            experiment = experiment.with_first_defaults()
        if experiment.measure == ["channels"]:
            return _write_histogram(experiment, journal)
        points = [point for point in experiment.points if point.curve in labels]
        journal.note_plugins(points)
        try:
            run_plans([tallies(experiment, journal, p) for p in points], journal, pool, progress)
        except KeyboardInterrupt:
            pool.close()
            _write_results(experiment, journal)
            raise
        return _write_results(experiment, journal)


def _write_results(experiment: Experiment, journal: Journal) -> list[Row]:
    from ura.plots.sweep_plot import plot_rows  # Here, so that workers never load Matplotlib.

    plans = [list(tallies(experiment, journal, point)) for point in experiment.points]
    rows = aligned([point_row(experiment, t) for plan in plans for t in plan if t.counted])
    if not rows:
        return rows
    if mixed := sum(row["earlier_frames"] > 0 for row in rows):
        logging.getLogger("ura").warning(_EARLIER, mixed, len(rows))
    if experiment.target is not None:
        journal.write_output(POINTS, to_csv(rows))
        rows = aligned([search_row(experiment, plan) for plan in plans])
    _write_outputs(journal, rows, plot_rows(experiment, rows))
    return rows


def _write_outputs(journal: Journal, rows: list[Row], images: list[bytes]) -> None:
    for name, data in zip((RESULTS, *PLOTS), (to_csv(rows), *images), strict=True):
        journal.write_output(name, data)


def _write_histogram(experiment: Experiment, journal: Journal) -> list[Row]:
    from ura.plots.sweep_plot import plot_histogram

    check_runnable(experiment.points[0])
    columns, scores = channel_histogram(experiment.points[0])
    journal.describe(experiment.points[0])
    rows = [dict(zip(columns, row)) for row in np.column_stack([*columns.values()]).tolist()]
    _write_outputs(journal, rows, plot_histogram(experiment.title, columns, scores))
    return [{"fit": name, "log_likelihood": score} for name, score in scores.items()]


def tallies(experiment: Experiment, journal: Journal, point: Point) -> Iterator[Tally]:
    """What one point of the grid has to run: itself, or each level of its search in turn."""

    def tally(point: Point) -> Tally:
        return Tally(point, journal.outcomes(point), experiment.measure[0])

    def tally_at(level: float) -> Tally:
        return tally(experiment.make_point(point.curve, point.settings | {"ebn0_db": level}))

    if experiment.target is None:
        return iter([tally(point)])
    return walk(tally_at, point.settings["ebn0_db"], experiment.step_db, experiment.target)


def check_runnable(point: Point) -> None:
    """Refuse a point whose plug-in is known only from stored results."""
    for key, plugin in point.plugins.items():
        if plugin.value is None:
            raise UraError(
                f'more frames of {key} = "{plugin.name}" need its file: give --plugin FILE.py, '
                "or --no-run to redraw the finished ones"
            )


def run_plans(
    plans: list[Iterator[Tally]], journal: Journal, pool: Pool, progress: Progress
) -> None:
    """Give each plan a frame in turn, so that all curves grow together, until all are done.

    Each frame is recorded as it arrives, and not in its turn.
    """
    turns, running = deque(map(_wanted, plans)), dict[Future[Outcome], _Job]()
    frames = waiting = 0
    while turns:
        if waiting >= len(turns) or len(running) >= pool.backlog:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                journal.record(*running.pop(future), future.result())
                frames, waiting = frames + 1, 0
            progress(len(plans) - len(turns), len(plans), frames)
        for job in islice(turn := turns.popleft(), 1):  # A plan that has ended loses its turn.
            turns.append(turn)
            waiting = 0 if job else waiting + 1
            if job:
                running[_submit(pool, *job)] = job


def _wanted(plan: Iterator[Tally]) -> Iterator[_Job | None]:
    """The frames that a plan needs, and None while it waits for those that are running."""
    for tally in plan:
        for frame in range(len(tally.counted), tally.point.max_frames):
            if tally.catch_up():
                break
            if frame not in tally.finished:  # Two points may be one trial, and share their frames.
                check_runnable(tally.point)
                yield tally.point, frame
        while not tally.catch_up():
            yield None


def _submit(pool: Pool, point: Point, frame: int) -> Future[Outcome]:
    trial = point.trial.added_up(frame) if isinstance(point.trial, StackedTrial) else point.trial
    parts = ", ".join(f'{key} = "{plugin.name}"' for key, plugin in point.plugins.items())
    return pool.submit(partial(_run, trial, parts), frame)


def _is_news(record: logging.LogRecord) -> bool:
    """Withheld messages are counted as missed, and would be told of in every frame."""
    return getattr(record.msg, "cause", None) not in ("withheld", "total withheld")


def _run(trial: FrameTrial | FreeTrial, own_parts: str, frame: int) -> Outcome:
    logging.getLogger("ura").addFilter(_is_news)
    try:
        with about(f"with {own_parts}") if own_parts else nullcontext():
            return trial.run(frame)
    finally:
        logging.getLogger("ura").removeFilter(_is_news)
