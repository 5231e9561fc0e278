"""The tests that a chunk must pass to belong to a track. All are log likelihood ratios, in nats."""

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray

LENIENCY = 3.0
"""A chunk may fall this far short of a test, because every user does send one in each slot."""


def chunk_bar(codewords: int) -> float:
    """The `presence` that a chunk needs: about what the best of all wrong codewords reaches."""
    return max(float(np.log(codewords)) - LENIENCY, 1.0)


def presence(
    energy: FloatArray, miss: FloatArray, noise: FloatArray, spread: FloatArray, antennas: int
) -> FloatArray:
    """A sighting holds the predicted channel, against it holds only noise.

    Args:
        energy: The sighting's squared length.
        miss: Its squared distance from the prediction.
        noise: Its error variance per antenna.
        spread: The prediction's error variance per antenna.
    """
    return energy / noise - miss / (noise + spread) - antennas * np.log1p(spread / noise)


def kinship(
    energy: FloatArray, miss: FloatArray, variance: FloatArray, antennas: int
) -> FloatArray:
    """A sighting is the predicted channel, against it is a stranger's of the likeliest power."""
    ratio = np.maximum(energy / antennas, 1e-300) / variance
    return antennas * (np.log(ratio) + 1) - miss / variance + LENIENCY


def stretch(variance: FloatArray, room: FloatArray, miss: FloatArray, antennas: int) -> FloatArray:
    """Widen a variance toward the miss by at most `room`, as the drift is known only roughly."""
    return np.minimum(np.maximum(miss / antennas, variance), variance + room)


def inner_products(means: ComplexArray, channels: ComplexArray) -> ComplexArray:
    """(means, channels) table, in double precision so that small distances survive."""
    return means.astype(np.complex128).conj() @ channels.astype(np.complex128).T
