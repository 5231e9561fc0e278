"""The posterior of a Laplacian value seen in Gaussian noise: HyGAMP's denoiser."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from ura.numerics.arrays import FloatArray

_LOG_ROOT_TWO_PI = 0.5 * float(np.log(2 * np.pi))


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


def _tail_exactly(distance: FloatArray) -> FloatArray:
    return np.log(erfcx(distance / np.sqrt(2)) / 2)


def _fit_tail() -> FloatArray:
    """The log tail is log t plus a smooth function of t = 1 / (1 + distance / 3)."""
    fit = Chebyshev.interpolate(lambda t: _tail_exactly(3 / t - 3) - np.log(t), 8, domain=[0, 1])
    return fit.convert(kind=Polynomial).coef[::-1].astype(np.float32)


_TAIL_SERIES = _fit_tail()


def _log_tail(distance: FloatArray) -> FloatArray:
    """log(Q(distance) · exp(distance² / 2)) for distance >= 0: the paper's ν, without overflow."""
    if distance.dtype != np.float32:
        return _tail_exactly(distance)
    # Five times faster than erfcx, and good to 1e-6.
    t = 3 / (3 + distance)
    total = t * _TAIL_SERIES[0]
    for coefficient in _TAIL_SERIES[1:-1]:
        total += coefficient
        total *= t
    return total + _TAIL_SERIES[-1] + np.log(t)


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
