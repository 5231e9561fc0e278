"""Which of a point's frames count, when it has enough, and which points a search needs."""

from collections.abc import Callable, Iterator

from ura.experiments.parameters import Point
from ura.experiments.stages import NMSE
from ura.experiments.statistics import Rate, error_rate, mean_db
from ura.experiments.trial import Outcome

MAX_SPAN_DB = 30.0
"""A search gives up this far from its start, as when an error floor lies above the target."""


class Tally:
    """Counts frames 0, 1, 2 ... until the point's stop, in whatever order they were finished.

    Frames that workers ran past the stop never count, so their number changes no result.
    """

    def __init__(self, point: Point, finished: dict[int, Outcome], measure: str) -> None:
        self.point = point
        self.finished = finished
        self.counted: list[Outcome] = []
        self._measure = measure
        self._failures = 0.0
        self.catch_up()

    @property
    def done(self) -> bool:
        """Whether the point has enough errors, or has reached its frame limit."""
        frames, point = len(self.counted), self.point
        enough = frames >= point.min_frames and self._failures >= point.min_errors
        return (enough and self._measure != NMSE) or frames >= point.max_frames

    def catch_up(self) -> bool:
        """Count the frames that have been finished since, and return whether it is done."""
        while not self.done and len(self.counted) in self.finished:
            self.counted.append(self.finished[len(self.counted)])
            self._failures += self.counted[-1].ratio(self._measure)[0]
        return self.done

    def rate(self, measure: str | None = None) -> Rate | None:
        """A measure, by default the experiment's first, over the frames that have it."""
        measure = measure or self._measure
        ratios = [ratio for outcome in self.counted if (ratio := outcome.ratio(measure))[1]]
        if not ratios:
            return None
        failures, sent = zip(*ratios, strict=True)
        return mean_db(failures) if measure == NMSE else error_rate(failures, sent)


def walk(
    tally_at: Callable[[float], Tally], start_db: float, step_db: float, target: float
) -> Iterator[Tally]:
    """Yield the points to run, each once the one before it is done.

    Levels lie on a lattice, so that a longer run finds its earlier frames again. The strides
    double until the target is bracketed, and bisection then narrows that to one step.
    """
    failing: int | None = None
    passing: int | None = None
    index = 0
    while True:
        tally = tally_at(round(start_db + index * step_db, 6))
        yield tally
        if not (tally.done and (rate := tally.rate())):
            return
        if rate.value > target:
            failing = index
        else:
            passing = index
        if failing is None or passing is None:
            index += max(abs(index), 1) * (1 if passing is None else -1)
            if abs(index) * step_db > MAX_SPAN_DB:
                return
        elif passing - failing > 1:
            index = (failing + passing) // 2
        else:
            return


def crossing(tallies: list[Tally], target: float) -> Rate | None:
    """The required Eb/N0 in dB, or None if the finished points do not bracket the target.

    It interpolates linearly, which on a waterfall errs on the high side. The interval is the
    error rate's own margin, divided by the slope.
    """
    rates = {t.point.settings["ebn0_db"]: rate for t in tallies if t.done and (rate := t.rate())}
    below = max((level for level, rate in rates.items() if rate.value > target), default=None)
    above = min((level for level, rate in rates.items() if rate.value <= target), default=None)
    if below is None or above is None:
        return None
    bad, good = rates[below], rates[above]
    weight = (bad.value - target) / (bad.value - good.value)
    level = below + weight * (above - below)
    margins = [rate.margin or rate.high - rate.value for rate in (bad, good)]
    margin = ((1 - weight) * margins[0] + weight * margins[1]) / (bad.value - good.value)
    margin *= above - below
    return Rate(level, level - margin, level + margin, margin)
