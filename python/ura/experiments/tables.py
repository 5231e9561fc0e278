"""A sweep's results as rows, and rows as CSV."""

import csv
import io
import math
from typing import Any

from ura.bounds import least_ebn0_db
from ura.experiments.counts import Tally, crossing
from ura.experiments.experiment import Experiment
from ura.experiments.stages import STAGE_MEASURES
from ura.experiments.statistics import Rate
from ura.experiments.trial import FrameTrial
from ura.files.messages import csv_cell

Row = dict[str, Any]

RESOLVED_ERRORS = 3
"""A point resolves the rate at which it would have expected this many errors."""


def point_row(experiment: Experiment, tally: Tally) -> Row:
    """One point's counts and rates, and then all its settings. It needs at least one frame."""
    outcomes, point = tally.counted, tally.point
    sent = sum(outcome.sent for outcome in outcomes)
    results = {
        "frames": len(outcomes),
        "sent": sent,
        "missed": sum(outcome.missed for outcome in outcomes),
        "false": sum(outcome.false for outcome in outcomes),
        **_interval("pe", tally.rate("pe")),
        **_interval("errors", tally.rate("errors")),
        "worst_frame": _round(max((o.missed + o.false) / o.sent for o in outcomes)),
        "resolution": _round(min(RESOLVED_ERRORS / sent, 1)),
        "seconds": _round(sum(outcome.seconds for outcome in outcomes) / len(outcomes)),
    }
    for measure in STAGE_MEASURES if isinstance(point.trial, FrameTrial) else ():
        results |= _interval(measure, tally.rate(measure))
    return _row(experiment, [tally], results)


def search_row(experiment: Experiment, tallies: list[Tally]) -> Row:
    """One search's required Eb/N0, which is empty until the target is bracketed."""
    assert experiment.target is not None
    results = {
        "target": experiment.target,
        **_interval("required_db", crossing(tallies, experiment.target)),
        "frames": sum(len(tally.counted) for tally in tallies),
        "measure": experiment.measure[0],
        "step_db": experiment.step_db,
    }
    if experiment.converse:
        results["converse_db"] = _round(converse_db(tallies[0].point.values, experiment.target))
    starts = {"ebn0_db", "snr_db"}.difference(experiment.axes)  # They would pass for the answer.
    row = _row(experiment, tallies, results)
    return {key: value for key, value in row.items() if key not in starts}


def converse_db(row: Row, errors: float) -> float:
    """The least Eb/N0 for these errors, with the row's settings."""
    return least_ebn0_db(row["users"], row["antennas"], row["message_bits"], errors)


def aligned(rows: list[Row]) -> list[Row]:
    """The rows with the same columns. None stands where one does not apply."""
    blank = dict.fromkeys(key for row in rows for key in row)
    return [blank | row for row in rows]


def to_csv(rows: list[Row]) -> bytes:
    """Rows under a heading, with the user's text made safe for a spreadsheet."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    text.write(",".join(rows[0]) + "\n")
    writer.writerows([csv_cell(value) for value in row.values()] for row in rows)
    return text.getvalue().encode()


def _row(experiment: Experiment, tallies: list[Tally], results: Row) -> Row:
    point = tallies[0].point
    settings = {
        key: str(value) if isinstance(value, list | tuple | dict) else value
        for key, value in point.values.items()
        if value is not None
    }
    return {
        "curve": point.curve,
        **dict.fromkeys(experiment.axes),
        **results,
        "complete": tallies[-1].done,
        "earlier_frames": sum(outcome.earlier for tally in tallies for outcome in tally.counted),
        **settings,
        **{f"{key}_digest": plugin.digest for key, plugin in point.plugins.items()},
    }


def _interval(name: str, rate: Rate | None) -> Row:
    values = [None] * 3 if rate is None else map(_round, (rate.value, rate.low, rate.high))
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def _round(value: float) -> float | None:
    return float(f"{value:.5g}") if math.isfinite(value) else None
