"""The directions that interference comes from, block by block."""

from typing import NamedTuple

import numpy as np

from ura.numerics.arrays import BoolArray, ComplexArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import whitener

BLOCK_SYMBOLS = 512
"""DC, tones and covariances are measured over so many symbols."""

# Added to each antenna's power before a covariance is inverted. It limits nulls to 40 dB, which
# keeps a beam from cancelling a strong burst whose channel is known only roughly.
_LOADING = 1e-4
_DEAD_ANTENNA_LOADING = 1e-9
_SILENCE = 1e-16


class Covariances(NamedTuple):
    """Between the antennas.

    Attributes:
        own: (blocks, antennas, antennas): the lower triangle of each block's.
        precision: Likewise, the whole inverse over the block and its two neighbours.
        inverted: (blocks,) whether that is up to date.
    """

    own: ComplexArray
    precision: ComplexArray
    inverted: BoolArray


@compiled
def whitener_over(own: ComplexArray, first: int, count: int) -> ComplexArray:
    """(antennas, antennas) lower triangular: makes white what so many blocks hold."""
    antennas = own.shape[1]
    mean, level = np.zeros((antennas, antennas), np.complex128), 0.0
    for block in range(first, first + count):
        each = own[min(max(block, 0), len(own) - 1)]
        for n in range(mean.size):
            mean.flat[n] += each.flat[n] * (1 / count)
    for row in range(antennas):
        level += mean[row, row].real / antennas
    for row in range(antennas):
        mean[row, row] += _LOADING * mean[row, row] + _DEAD_ANTENNA_LOADING * level + _SILENCE
    return whitener(mean)


@compiled
def precision_at(covariances: Covariances, time: float) -> ComplexArray:
    """(antennas, antennas): the inverse covariance around a symbol."""
    block = min(max(int(time) // BLOCK_SYMBOLS, 0), len(covariances.own) - 1)
    precision = covariances.precision[block]
    if not covariances.inverted[block]:
        root = whitener_over(covariances.own, block - 1, 3)
        for row in range(len(root)):
            for column in range(row + 1):
                total = 0j
                for k in range(row, len(root)):
                    total += root[k, row].conjugate() * root[k, column]
                precision[row, column], precision[column, row] = total, total.conjugate()
        covariances.inverted[block] = True
    return precision


@compiled
def point_beam(precision: ComplexArray, gains: ComplexArray, beam: ComplexArray) -> float:
    """Fill in the (antennas,) weights that hear a channel best, and return their gain for it."""
    through = 1e-30
    for row in range(len(gains)):
        beam[row] = 0
        for column in range(len(gains)):
            beam[row] += (precision[row, column] * gains[column]).conjugate()
        through += (beam[row] * gains[row]).real
    return through
