"""Handing frames to workers until every point is done."""

import heapq
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from functools import partial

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


def tallies(experiment: Experiment, journal: Journal, point: Point) -> Iterator[Tally]:
    """What one point of the grid has to run: itself, or each level of its search in turn."""

    def tally(point: Point) -> Tally:
        return Tally(point, journal.outcomes(point), experiment.measures[0])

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


class Runner:
    """Runs the lowest-numbered frame of any open point next, so that all curves grow together."""

    def __init__(self, plans: list[Iterator[Tally]], journal: Journal) -> None:
        self._plans = plans
        self._journal = journal
        self._open: dict[int, Tally] = {}
        self._queue: list[tuple[int, int, int, Tally]] = []
        self._running: dict[Future[Outcome], tuple[int, Tally, int]] = {}
        self._opened = self._frames = 0
        for plan in range(len(plans)):
            self._advance(plan)

    def run(self, pool: Pool, progress: Progress) -> None:
        """Run to the end. Each frame is recorded as it arrives, not in its turn."""
        try:
            while self._open:
                progress(len(self._plans) - len(self._open), len(self._plans), self._frames)
                while self._queue and len(self._running) < pool.backlog:
                    self._submit(pool)
                for future in wait(self._running, return_when=FIRST_COMPLETED).done:
                    self._collect(future)
        except KeyboardInterrupt:
            for future in [f for f in self._running if f.done() and not f.exception()]:
                self._collect(future)
            raise

    def _advance(self, plan: int) -> None:
        self._open.pop(plan, None)
        tally = next((tally for tally in self._plans[plan] if not tally.done), None)
        if tally is not None:
            check_runnable(tally.point)
            self._open[plan] = tally
            self._opened += 1
            heapq.heappush(self._queue, (len(tally.counted), self._opened, plan, tally))

    def _submit(self, pool: Pool) -> None:
        frame, order, plan, tally = heapq.heappop(self._queue)
        self._update(plan, tally)  # Two points may be the same trial, and share their frames.
        if tally.done:
            return
        if frame + 1 < tally.point.max_frames:
            heapq.heappush(self._queue, (frame + 1, order, plan, tally))
        if frame not in tally.finished:
            point = tally.point
            if isinstance(point.trial, StackedTrial):
                point = replace(point, trial=point.trial.added_up(frame))
            self._running[pool.submit(partial(_run, point), frame)] = plan, tally, frame

    def _collect(self, future: Future[Outcome]) -> None:
        plan, tally, frame = self._running[future]
        if frame not in tally.finished:
            self._journal.record(tally.point, frame, future.result())
        del self._running[future]
        self._frames += 1
        self._update(plan, tally)

    def _update(self, plan: int, tally: Tally) -> None:
        tally.catch_up()
        if tally.done and self._open.get(plan) is tally:
            self._advance(plan)


def _run(point: Point, frame: int) -> Outcome:
    try:
        return point.trial.run(frame)
    except UraError as error:
        if not point.plugins:
            raise
        parts = ", ".join(f'{key} = "{plugin.name}"' for key, plugin in point.plugins.items())
        raise UraError(f"with {parts}: {error}") from error
