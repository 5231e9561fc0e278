"""Following a phase or a delay that changes at a nearly steady rate."""

import numpy as np
from numpy.typing import ArrayLike

from ura.numerics.arrays import FloatArray

VALUE, RATE = 0, 1
"""Columns of a state. The other three hold the covariance of these two."""


def start(
    value: ArrayLike, rate: ArrayLike, variance: ArrayLike, rate_variance: ArrayLike
) -> FloatArray:
    """(bursts, 5): the states of one Kalman filter for each burst."""
    return np.stack(np.broadcast_arrays(value, rate, variance, 0.0, rate_variance), axis=1)


def advance(states: FloatArray, symbols: float, wander: float) -> None:
    """Predict so many symbols on. `wander` is the variance that the rate gains in a symbol."""
    value, rate, variance, covariance, rate_variance = states.T
    value += symbols * rate
    variance += symbols * (2 * covariance + symbols * rate_variance)
    covariance += symbols * rate_variance
    rate_variance += symbols * wander


def correct(states: FloatArray, error: FloatArray, noise: FloatArray) -> FloatArray:
    """Take in a measured error of variance `noise`, and return how far each value moved."""
    value, rate, variance, covariance, rate_variance = states.T
    gain, rate_gain = variance / (variance + noise), covariance / (variance + noise)
    value += gain * error
    rate += rate_gain * error
    rate_variance -= rate_gain * covariance
    variance *= 1 - gain
    covariance *= 1 - gain
    return gain * error
