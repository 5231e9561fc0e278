"""What a burst's channel, of (antennas, rake taps), says of how to hear it and of its timing."""

import numpy as np

from ura.numerics.arrays import ComplexArray
from ura.numerics.compiled import compiled


@compiled
def steer(
    precision: ComplexArray, channel: ComplexArray, pilots: float, beams: ComplexArray
) -> None:
    """Fill in the weights for the best SINR, scaled so that they give the channel a gain of 1.

    Args:
        pilots: How many symbols the channel is in effect averaged over. Taps of mere noise get no
            weight.
    """
    antennas, taps = channel.shape
    noise, total = (antennas + 2 * np.sqrt(antennas)) / pilots, 1e-30
    for tap in range(taps):
        for row in range(antennas):
            beams[row, tap] = 0
            for column in range(antennas):
                beams[row, tap] += precision[row, column] * channel[column, tap]
        gain = through(beams, tap, channel, tap).real + 1e-30
        weight = max(1 - noise / gain, 0.0) if tap else 1.0
        total += weight * gain
        for row in range(antennas):
            beams[row, tap] *= weight
    scale(beams, 1 / total + 0j)


@compiled
def through(beams: ComplexArray, beam: int, channel: ComplexArray, tap: int) -> complex:
    """One tap of the channel behind one of the beams."""
    total = 0j
    for antenna in range(len(beams)):
        total += beams[antenna, beam].conjugate() * channel[antenna, tap]
    return total


@compiled
def response(beams: ComplexArray, channel: ComplexArray) -> complex:
    """The channel behind all the beams."""
    total = 0j
    for tap in range(channel.shape[1]):
        total += through(beams, tap, channel, tap)
    return total


@compiled
def scale(channel: ComplexArray, factor: complex) -> None:
    """Multiply it in place."""
    for antenna in range(len(channel)):
        for tap in range(channel.shape[1]):
            channel[antenna, tap] *= factor


@compiled
def blend(channel: ComplexArray, other: ComplexArray, weight: float) -> None:
    """Move it so far towards another."""
    for antenna in range(len(channel)):
        for tap in range(channel.shape[1]):
            channel[antenna, tap] += weight * (other[antenna, tap] - channel[antenna, tap])


@compiled
def lateness(beams: ComplexArray, channel: ComplexArray, slope: float) -> float:
    """How many symbols later than was thought the burst comes, up to a half."""
    main, second = through(beams, 0, channel, 0), through(beams, 0, channel, 1)
    ratio = (second * main.conjugate()).real / (main.real**2 + main.imag**2 + 1e-30)
    return np.tanh(2 * ratio / slope) / 2


@compiled
def delay(channel: ComplexArray, symbols: float, slope: float) -> None:
    """Restate the channel for a timing that is a little later."""
    for antenna in range(len(channel)):
        channel[antenna, 1] -= symbols * slope * channel[antenna, 0]
