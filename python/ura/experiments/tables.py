"""A sweep's results as rows, and rows as CSV."""

import csv
import io
from typing import Any

from ura.experiments.bisection import crossing
from ura.experiments.counts import Tally
from ura.experiments.experiment import Experiment
from ura.experiments.parameters import Point
from ura.experiments.statistics import Rate
from ura.files.messages import csv_cell

Row = dict[str, Any]

RESOLVED_ERRORS = 3
"""A point resolves the rate at which it would have expected this many errors."""


def point_row(experiment: Experiment, tally: Tally) -> Row:
    """One point's counts and rates. It needs at least one frame."""
    outcomes, point = tally.counted, tally.point
    sent = sum(outcome.sent for outcome in outcomes)
    searched = {} if experiment.target is None else {"ebn0_db": point.settings["ebn0_db"]}
    return {
        **_place(experiment, point),
        **searched,
        **point.trial.columns,
        "frames": len(outcomes),
        "sent": sent,
        "missed": sum(outcome.missed for outcome in outcomes),
        "false": sum(outcome.false for outcome in outcomes),
        **_interval("pe", tally.rate("pe")),
        **_interval("errors", tally.rate("errors")),
        "worst_frame": _round(max(o.failures("errors") / o.sent for o in outcomes)),
        "resolution": _round(min(RESOLVED_ERRORS / sent, 1)),
        "seconds": _round(sum(outcome.seconds for outcome in outcomes) / len(outcomes)),
        "seed": point.trial.seed,
        "complete": tally.done,
    }


def search_row(experiment: Experiment, tallies: list[Tally]) -> Row:
    """One search's required Eb/N0, which is empty until the target is bracketed."""
    assert experiment.target is not None
    return {
        **_place(experiment, tallies[0].point),
        "target": experiment.target,
        **_interval("required_db", crossing(tallies, experiment.target)),
        "frames": sum(len(tally.counted) for tally in tallies),
        "seed": tallies[0].point.trial.seed,
        "complete": tallies[-1].done,
    }


def to_csv(rows: list[Row]) -> bytes:
    """Rows under a heading, with the user's text made safe for a spreadsheet."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    text.write(",".join(rows[0]) + "\n")
    writer.writerows([csv_cell(value) for value in row.values()] for row in rows)
    return text.getvalue().encode()


def _place(experiment: Experiment, point: Point) -> Row:
    keys = dict.fromkeys([*experiment.varied, experiment.x, experiment.panels or "curve"])
    values = {key: point.settings.get(key) for key in keys if key != "curve"}
    plain = {
        key: str(value) if isinstance(value, list | dict) else value
        for key, value in values.items()
    }
    return {"curve": point.curve, **plain}


def _interval(name: str, rate: Rate | None) -> Row:
    values = [None] * 3 if rate is None else map(_round, (rate.value, rate.low, rate.high))
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def _round(value: float) -> float:
    return float(f"{value:.5g}")
