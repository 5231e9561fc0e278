"""The posterior of a Laplacian value seen in Gaussian noise: HyGAMP's denoiser."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import erfcx

from ura.numerics.arrays import FloatArray

_LOG_ROOT_TWO_PI = 0.5 * float(np.log(2 * np.pi))
# The table's observations, in standard deviations of the noise. Past them it needs no more entries.
_STEPS, _REACH = 16, 48
# Its rates. Above 32 the value is lost in the noise, and below 2^-22 the noise in rounding.
_RATES = np.exp2(np.arange(-66, 16) / 3)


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
    """(rates × observations, 4) the parts of `denoise` that level off for large observations."""
    sizes = np.arange(_REACH * _STEPS + 1, dtype=np.float32) / _STEPS
    exact = denoise(sizes, _RATES.astype(np.float32)[:, None])
    half = np.stack([exact.llr, exact.mean - sizes, exact.variance, exact.magnitude - sizes], -1)
    mirrored = half[:, :0:-1] * np.array([1, -1, 1, 1], np.float32)
    return np.hstack([mirrored, half]).reshape(-1, 4)


class Denoised:
    """`denoise` of (codewords, values) float32 observations, from a table: several times faster.

    Attributes:
        llrs: (codewords,) summed over the values. That of an enormous observation is capped.
        means: (codewords, values).
    """

    def __init__(self, observed: FloatArray, rates: FloatArray) -> None:
        edge = _REACH * _STEPS
        rows = np.minimum(_RATES.searchsorted(rates * 2 ** (-1 / 6)), len(_RATES) - 1)
        places = np.maximum(np.minimum(observed, _REACH), -_REACH) * np.float32(_STEPS)
        places += (rows * (2 * edge + 1) + edge + 0.5).astype(np.float32)
        self._observed = observed
        self._entries = _table().take(places.astype(np.intp), 0, mode="clip")
        self.llrs = self._entries[..., 0].sum(1)
        self.means = observed + self._entries[..., 1]

    def totals(self, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(values,) the variances and the magnitudes, summed over codewords with these weights."""
        count, values = self._observed.shape
        sums = weights @ self._entries.reshape(count, 4 * values)
        return sums[2::4], sums[3::4] + weights @ abs(self._observed)
