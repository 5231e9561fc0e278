"""An experiment from start to finish: run what is missing, then write the results."""

from collections.abc import Collection
from contextlib import closing
from pathlib import Path

from ura.experiments.experiment import Experiment
from ura.experiments.histogram import channel_histogram
from ura.experiments.journal import Journal
from ura.experiments.runner import Progress, Runner, tallies
from ura.experiments.tables import Row, point_row, search_row, to_csv
from ura.files import textfile
from ura.parallel import open_pool

RESULTS = "results.csv"
POINTS = "points.csv"
PLOT = "plot.png"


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
    outputs = [RESULTS, PLOT] + [POINTS] * (experiment.target is not None)
    with (
        closing(open_pool(workers, scheduler)) as pool,
        closing(Journal(Path(folder), experiment.name, outputs, overwrite, restart)) as journal,
    ):
        if experiment.measure == "channels":
            return _write_histogram(experiment, journal)
        points = [point for point in experiment.points if point.curve in labels]
        try:
            Runner([tallies(experiment, journal, p) for p in points], journal).run(pool, progress)
        except KeyboardInterrupt:
            pool.close()
            _write_results(experiment, journal)
            raise
        return _write_results(experiment, journal)


def _write_results(experiment: Experiment, journal: Journal) -> list[Row]:
    from ura.plots.sweep_plot import plot_rows  # Here, so that workers never load Matplotlib.

    plans = [list(tallies(experiment, journal, point)) for point in experiment.points]
    rows = [point_row(experiment, tally) for plan in plans for tally in plan if tally.counted]
    if not rows:
        return rows
    if experiment.target is not None:
        journal.write_output(POINTS, to_csv(rows))
        rows = [search_row(experiment, plan) for plan in plans]
    journal.write_output(RESULTS, to_csv(rows))
    journal.write_output(PLOT, plot_rows(experiment, rows))
    return rows


def _write_histogram(experiment: Experiment, journal: Journal) -> list[Row]:
    from ura.plots.sweep_plot import plot_histogram

    histogram = channel_histogram(experiment.points[0])
    journal.describe(experiment.points[0])
    journal.write_output(RESULTS, to_csv(histogram.rows()))
    journal.write_output(PLOT, plot_histogram(experiment.title, histogram))
    return [{"fit": name, "log_likelihood": score} for name, score in histogram.scores.items()]
