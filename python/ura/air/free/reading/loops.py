"""Kalman filters that follow a phase, in turns, or a delay from slot to slot. Time is in symbols.

A carrier has two. One expects a steady oscillator, and so holds on to the faintest burst. The other
expects one that is pulled as it keys up, drifts or jitters. The better predictor counts for more.
"""

import numpy as np

from ura.numerics.arrays import FloatArray
from ura.numerics.compiled import compiled

VALUE, RATE, VARIANCE, COVARIANCE, RATE_VARIANCE = range(5)
"""The entries of a loop's state."""
_STEADY, _UNSTEADY, _ODDS = range(3)
# The variance that the frequency gains in a symbol. Fading moves even a steady carrier a little.
# The other follows a drift of 90 kHz a second at 1 MS/s.
_STEADY_WANDER, _UNSTEADY_WANDER = 1e-12, 3e-10
_JITTER = 0.015**2
"""The variance that an unsteady phase gains in a slot."""
_PULL = 7e-4**2
"""Of the frequency's step behind the preamble, for a pull of up to 1 kHz that settles in 1 ms."""
# The log odds for the unsteady loop: at first, and at most either way.
_FIRST_ODDS, _MOST_ODDS = -1.0, 6.0
_UNKNOWN_PHASE, _RIDGE_ERROR = 1.0, 1e-3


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


@compiled
def start_carrier(frequency: float, noise: float, chirp: int, paired: bool) -> FloatArray:
    """The state at the preamble's end, for a phase of 0 at its middle.

    Args:
        noise: The variance of that phase.
        chirp: Symbols in each half of the preamble.
        paired: Whether both halves were measured. One tells no phase, and the frequency roughly.
    """
    state = np.zeros((3, 5))
    for model in range(2):
        loop = state[model]
        loop[RATE], loop[VARIANCE] = frequency, noise if paired else _UNKNOWN_PHASE
        loop[RATE_VARIANCE] = 4 * noise / chirp**2 if paired else _RIDGE_ERROR**2
        advance(loop, 0.7 * chirp, 0.0)
        loop[RATE_VARIANCE] += model * _PULL
        advance(loop, 0.3 * chirp, 0.0)
    state[_ODDS, 0] = _FIRST_ODDS
    return state


@compiled
def predict_carrier(state: FloatArray, symbols: float) -> tuple[float, float, float]:
    """Move so many symbols on, and return the phase, the frequency and the phase's variance."""
    steady, unsteady = state[_STEADY], state[_UNSTEADY]
    advance(steady, symbols, _STEADY_WANDER)
    advance(unsteady, symbols, _UNSTEADY_WANDER)
    unsteady[VARIANCE] += _JITTER
    share, apart = unsteadiness(state), unsteady[VALUE] - steady[VALUE]
    variance = steady[VARIANCE] + share * (unsteady[VARIANCE] - steady[VARIANCE])
    frequency = steady[RATE] + share * (unsteady[RATE] - steady[RATE])
    return steady[VALUE] + share * apart, frequency, variance + share * (1 - share) * apart**2


@compiled
def correct_carrier(
    state: FloatArray, phase: float, frequency: float, noise: float, length: int
) -> float:
    """Take in what a slot of that length measured, and return the likeliest phase."""
    odds = state[_ODDS, 0]
    for model in range(2):
        loop = state[model]
        error = phase - loop[VALUE]
        expected = correct(loop, VALUE, error, noise)
        surprise = error**2 / expected + np.log(expected)
        error = frequency - loop[RATE]
        expected = correct(loop, RATE, error, 16 * noise / length**2)
        odds += (0.5 - model) * (surprise + error**2 / expected + np.log(expected))
    state[_ODDS, 0] = min(max(odds, -_MOST_ODDS), _MOST_ODDS)
    if odds > _MOST_ODDS:  # The steady loop has lost the carrier, and starts afresh.
        for entry in range(5):
            state[_STEADY, entry] = state[_UNSTEADY, entry]
    steady = state[_STEADY, VALUE]
    return steady + unsteadiness(state) * (state[_UNSTEADY, VALUE] - steady)


@compiled
def unsteadiness(state: FloatArray) -> float:
    """The probability that the oscillator is unsteady."""
    return 1 / (1 + np.exp(-state[_ODDS, 0]))
