"""The posterior of a Laplacian value seen in Gaussian noise: HyGAMP's denoiser.

The prior is the paper's (19), and the formulas are its (27) to (38) in a form that cannot overflow.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import erfcx

from ura.numerics.arrays import FloatArray, IndexArray
from ura.numerics.compiled import compiled

_LOG_ROOT_TWO_PI = 0.5 * float(np.log(2 * np.pi))
# The table's observations, in standard deviations of the noise. Past them it needs no more entries.
_STEPS, _REACH = 16, 48
# Its rates. Above 32 the value is lost in the noise, and below 2^-22 the noise in rounding.
_RATES = np.exp2(np.arange(-66, 16) / 3)
_RATE_EDGES = _RATES[:-1] * 2 ** (1 / 6)


@dataclass(frozen=True, eq=False)
class Posterior:
    """What an observation says of a value, given that its codeword is active.

    Attributes:
        llr: Log likelihood of the observation if the value is Laplacian, against if it is zero.
        mean: Posterior mean.
        variance: Posterior variance.
        magnitude: Posterior mean of the absolute value, for the EM update of the scale.
    """

    llr: FloatArray
    mean: FloatArray
    variance: FloatArray
    magnitude: FloatArray


def _log_tail(distance: FloatArray) -> FloatArray:
    """log(Q(distance) · exp(distance² / 2)) for distance >= 0: the paper's ν, without overflow."""
    return np.log(erfcx(distance * 0.5**0.5) / 2)


def denoise(observed: FloatArray, rate: FloatArray) -> Posterior:
    """Denoise `observed` = value + noise of unit variance, in the precision of the arguments.

    Args:
        observed: Real observations, divided by their noise's standard deviation.
        rate: The same standard deviation over the Laplacian scale. It broadcasts.
    """
    size = abs(observed)
    inner: FloatArray = size - rate
    # The posterior is two truncated Gaussians, one on the observation's side of zero.
    far = _log_tail(size + rate)
    tail = _log_tail(abs(inner))
    half_square = 0.5 * inner * inner
    mirrored = half_square + np.log(1 - _exp(tail - half_square))
    near = tail + (inner > 0) * (mirrored - tail)
    odds = _exp(far - near)
    total = near + np.log(1 + odds)
    far_weight = odds / (1 + odds)
    balance = 1 - 2 * far_weight
    edge = 2 * _exp(-_LOG_ROOT_TWO_PI - total)
    return Posterior(
        llr=total + (np.log(rate / 2) + _LOG_ROOT_TWO_PI),
        mean=np.sign(observed) * (size - rate * balance),
        variance=1 + rate * (4 * rate * far_weight * (1 - far_weight) - edge),
        magnitude=size * balance - rate + edge,
    )


def _exp(values: FloatArray) -> FloatArray:
    """exp, kept away from subnormal results, which are slow."""
    return np.exp(np.maximum(values, -60))


@cache
def _table() -> FloatArray:
    """(rates, observations, 4) the parts of `denoise` that level off for large observations."""
    sizes = np.arange(_REACH * _STEPS + 1, dtype=np.float32) / _STEPS
    exact = denoise(sizes, _RATES.astype(np.float32)[:, None])
    half = np.stack([exact.llr, exact.mean - sizes, exact.variance, exact.magnitude - sizes], -1)
    mirrored = half[:, :0:-1] * np.array([1, -1, 1, 1], np.float32)
    return np.hstack([mirrored, half])


def look_up(observed: FloatArray, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
    """`denoise` of (codewords, values) float32 observations, from a table: many times faster.

    Returns:
        The (codewords,) llrs, summed over the values, and capped for an enormous observation.
        And the (3, codewords, values) means, variances and magnitudes.
    """
    llrs, moments = np.empty(len(observed), np.float32), np.empty((3, *observed.shape), np.float32)
    rows = _RATE_EDGES.searchsorted(rates)
    _read_table(_table(), rows, observed, llrs, moments)
    return llrs, moments


@compiled
def _read_table(
    table: FloatArray, rows: IndexArray, observed: FloatArray, llrs: FloatArray, moments: FloatArray
) -> None:
    reach, steps, middle = np.float32(_REACH), np.float32(_STEPS), np.float32(_REACH * _STEPS + 0.5)
    for word in range(len(observed)):
        total = np.float32(0)
        for value in range(len(rows)):
            seen = observed[word, value]
            held = min(seen, reach) if seen > -reach else -reach
            row, place = np.uint64(rows[value]), np.uint32(held * steps + middle)
            total += table[row, place, 0]
            moments[0, word, value] = table[row, place, 1] + seen
            moments[1, word, value] = table[row, place, 2]
            moments[2, word, value] = table[row, place, 3] + abs(seen)
        llrs[word] = total
