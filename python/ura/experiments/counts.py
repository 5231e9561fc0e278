"""Which of a point's frames count, and when it has enough."""

from ura.experiments.parameters import Point
from ura.experiments.statistics import Rate, error_rate
from ura.experiments.trial import Outcome


class Tally:
    """Counts frames 0, 1, 2 ... until the point's stop, in whatever order they were finished.

    Frames that workers ran past the stop never count, so their number changes no result.
    """

    def __init__(self, point: Point, finished: dict[int, Outcome], metric: str) -> None:
        self.point = point
        self.finished = finished
        self.counted: list[Outcome] = []
        self._metric = metric
        self._failures = 0
        self.catch_up()

    @property
    def done(self) -> bool:
        """Whether the point has enough errors, or has reached its frame limit."""
        frames, point = len(self.counted), self.point
        enough = frames >= point.min_frames and self._failures >= point.min_errors
        return enough or frames >= point.max_frames

    def catch_up(self) -> None:
        """Count the frames that have been finished since."""
        while not self.done and len(self.counted) in self.finished:
            self.counted.append(self.finished[len(self.counted)])
            self._failures += self.counted[-1].failures(self._metric)

    def rate(self, metric: str | None = None) -> Rate:
        """Pe or errors, by default whichever the experiment measures. It needs a frame."""
        failures = [outcome.failures(metric or self._metric) for outcome in self.counted]
        return error_rate(failures, [outcome.sent for outcome in self.counted])
