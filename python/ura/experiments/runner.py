"""Handing frames to workers until every point is done."""

import logging
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from functools import partial
from itertools import islice

from ura.errors import UraError
from ura.experiments.air_trials import StackedTrial
from ura.experiments.bisection import walk
from ura.experiments.counts import Tally
from ura.experiments.experiment import Experiment
from ura.experiments.journal import Journal
from ura.experiments.parameters import Point
from ura.experiments.trial import Outcome
from ura.parallel import Pool

Progress = Callable[[int, int, int], None]
"""Takes the points that are done, the points in all, and the frames that this run has finished."""
_Job = tuple[Point, int]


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
    try:
        while turns:
            if waiting >= len(turns) or len(running) >= pool.backlog:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    journal.record(*running[future], future.result())
                    del running[future]
                    frames, waiting = frames + 1, 0
                progress(len(plans) - len(turns), len(plans), frames)
            for job in islice(turn := turns.popleft(), 1):  # A plan that has ended loses its turn.
                turns.append(turn)
                waiting = 0 if job else waiting + 1
                if job:
                    running[_submit(pool, *job)] = job
    except KeyboardInterrupt:
        for future in (each for each in running if each.done() and not each.exception()):
            journal.record(*running[future], future.result())
        raise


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
    if isinstance(point.trial, StackedTrial):
        point = replace(point, trial=point.trial.added_up(frame))
    return pool.submit(partial(_run, point), frame)


def _is_news(record: logging.LogRecord) -> bool:
    """Withheld messages are counted as missed, and would be told of in every frame."""
    return getattr(record.msg, "cause", None) not in ("withheld", "total withheld")


def _run(point: Point, frame: int) -> Outcome:
    logging.getLogger("ura").addFilter(_is_news)
    try:
        return point.trial.run(frame)
    except UraError as error:
        if not point.plugins:
            raise
        parts = ", ".join(f'{key} = "{plugin.name}"' for key, plugin in point.plugins.items())
        raise UraError(f"with {parts}: {error}") from error
    finally:
        logging.getLogger("ura").removeFilter(_is_news)
