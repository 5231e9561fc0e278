"""An experiment from start to finish: run what is missing, then write the results."""

import logging
from collections.abc import Collection
from contextlib import closing
from pathlib import Path

from ura.experiments.experiment import Experiment
from ura.experiments.histogram import channel_histogram
from ura.experiments.journal import Journal
from ura.experiments.runner import Progress, check_runnable, run_plans, tallies
from ura.experiments.tables import Row, aligned, point_row, search_row, to_csv
from ura.files import textfile
from ura.parallel import open_pool

RESULTS = "results.csv"
POINTS = "points.csv"
PLOTS = ("plot.png", "plot.pdf")
_EARLIER = (
    "%d of %d points hold frames that an earlier gr-ura decoded (earlier_frames), and the folder "
    "keeps the defaults that it began with. For today's receiver alone, choose another with -o."
)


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
    with (
        closing(open_pool(workers, scheduler)) as pool,
        closing(Journal(Path(folder), experiment.name, outputs, overwrite, restart)) as journal,
    ):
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
    histogram = channel_histogram(experiment.points[0])
    journal.describe(experiment.points[0])
    _write_outputs(journal, histogram.rows(), plot_histogram(experiment.title, histogram))
    return [{"fit": name, "log_likelihood": score} for name, score in histogram.scores.items()]
