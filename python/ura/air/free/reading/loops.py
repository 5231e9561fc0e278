"""Following a phase or a delay that changes at a nearly steady rate, with a Kalman filter."""

from ura.numerics.arrays import FloatArray
from ura.numerics.compiled import compiled

VALUE, RATE, VARIANCE, COVARIANCE, RATE_VARIANCE = range(5)
"""The entries of a loop's state."""


@compiled
def advance(loop: FloatArray, symbols: float, wander: float) -> None:
    """Predict so many symbols on. `wander` is the variance that the rate gains in a symbol."""
    loop[VALUE] += symbols * loop[RATE]
    loop[VARIANCE] += symbols * (2 * loop[COVARIANCE] + symbols * loop[RATE_VARIANCE])
    loop[COVARIANCE] += symbols * loop[RATE_VARIANCE]
    loop[VARIANCE] += wander * symbols**3 / 3
    loop[COVARIANCE] += wander * symbols**2 / 2
    loop[RATE_VARIANCE] += wander * symbols


@compiled
def correct(loop: FloatArray, entry: int, error: float, noise: float) -> float:
    """Take in an error of the value or the rate, measured with variance `noise`.

    Returns:
        The variance that the error was expected to have.
    """
    with_value = loop[VARIANCE] if entry == VALUE else loop[COVARIANCE]
    with_rate = loop[COVARIANCE] if entry == VALUE else loop[RATE_VARIANCE]
    expected = noise + (with_value if entry == VALUE else with_rate)
    loop[VALUE] += error * with_value / expected
    loop[RATE] += error * with_rate / expected
    loop[VARIANCE] -= with_value * with_value / expected
    loop[COVARIANCE] -= with_value * with_rate / expected
    loop[RATE_VARIANCE] -= with_rate * with_rate / expected
    return expected
