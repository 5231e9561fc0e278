"""Which of a point's frames count, and when it has enough."""

from ura.experiments.parameters import Point
from ura.experiments.stages import NMSE
from ura.experiments.statistics import Rate, error_rate, mean_db
from ura.experiments.trial import Outcome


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
