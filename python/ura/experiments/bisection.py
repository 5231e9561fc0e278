"""The search for the Eb/N0 at which the error rate meets a target."""

from collections.abc import Callable, Iterator

from ura.experiments.counts import Tally
from ura.experiments.statistics import Rate

MAX_SPAN_DB = 30.0
"""A search gives up this far from its start, as when an error floor lies above the target."""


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
