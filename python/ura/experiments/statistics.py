"""Error rates with confidence intervals, where the frame is the independent unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, stdtrit

from ura.numerics.arrays import FloatArray

TAIL = 0.025
"""On each side of an interval."""


@dataclass(frozen=True)
class Rate:
    """An estimate with its 95% confidence interval.

    Attributes:
        margin: Half the width of a plain t interval over the frames.
    """

    value: float
    low: float
    high: float
    margin: float


def error_rate(failures: Sequence[float], sent: Sequence[float]) -> Rate:
    """The rate of failures, given their count and the messages sent in each frame.

    Errors come in bursts, so the messages count as fewer independent trials: as many as would give
    the variance seen between frames (Korn and Graubard). The interval is then Clopper and
    Pearson's. With no variance to go by, as when nothing failed, each frame counts as one trial.
    """
    failed, sizes = np.asarray(failures, float), np.asarray(sent, float)
    frames, total = len(sizes), sizes.sum()
    value = float(failed.sum() / total)
    scale = max(float((failed / sizes).max()), 1.0)  # False messages can take a frame past 1.
    share = value / scale
    trials, margin = float(frames), 0.0
    if frames > 1 and 0 < share < 1:
        variance = frames / (frames - 1) * ((failed - value * sizes) ** 2).sum() / total**2
        quantile = float(stdtrit(frames - 1, 1 - TAIL))
        margin = quantile * math.sqrt(variance)
        effective = share * (1 - share) * scale**2 / max(variance, 1e-300)
        allowance = (stdtrit(total - 1, 1 - TAIL) / quantile) ** 2
        trials = max(min(effective, total) * allowance, frames)
    hits = share * trials
    low = betaincinv(hits, trials - hits + 1, TAIL) if share > 0 else 0.0
    high = betaincinv(hits + 1, trials - hits, 1 - TAIL) if share < 1 else 1.0
    return Rate(value, float(low) * scale, float(high) * scale, margin)


def mean_db(ratios: Sequence[float]) -> Rate:
    """The mean of each frame's ratio of powers, in dB. One frame gives no interval."""
    mean = float(np.mean(ratios))
    level, reach = 10 * math.log10(mean), 10 / math.log(10) * margin(np.array(ratios)) / mean
    return Rate(level, level - reach, level + reach, reach)


def margin(values: FloatArray) -> float:
    """Half the width of a 95% t interval for the mean; NaN for a single value."""
    if len(values) < 2:
        return float("nan")
    return float(stdtrit(len(values) - 1, 1 - TAIL) * values.std(ddof=1) / np.sqrt(len(values)))
