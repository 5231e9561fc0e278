"""Loops over pairs for the Fourier codebook, in which only a pair's difference counts.

A scan's energies are the DFT of the samples' pairwise products, summed by the difference of their
rows. Two codewords' product is a function of the difference of their indices.
"""

import numpy as np

from ura.numerics.arrays import ComplexArray, IndexArray
from ura.numerics.compiled import compiled


@compiled
def gather_pairs(
    products: ComplexArray, rows: IndexArray, counts: IndexArray, spectrum: ComplexArray
) -> None:
    """Sum the products of different samples by the difference of their rows of the DFT.

    Args:
        products: (groups, width, width), of which the lower triangles are read.
        rows: (groups, width) rising within each group, and less than the DFT's size.
        counts: (groups,) samples in each.
        spectrum: (size / 2 + 1,) is set to the first half of the Hermitian sums.
    """
    half = len(spectrum) - 1
    for step in range(half + 1):
        spectrum[step] = 0
    for group in range(len(rows)):
        own, far = rows[group], 0
        for later in range(counts[group]):
            row, line = own[later], products[group, later]
            while row - own[far] > half:
                far += 1
            # Unsigned indices spare the test for negative ones.
            for earlier in range(np.uint64(far)):
                spectrum[np.uint64(2 * half - row + own[earlier])] += line[earlier].conjugate()
            for earlier in range(np.uint64(far), np.uint64(later)):
                spectrum[np.uint64(row - own[earlier])] += line[earlier]
    spectrum[half] *= 2


@compiled
def spread_pairs(table: ComplexArray, indices: IndexArray, upper: ComplexArray) -> None:
    """Fill a triangle with the table's entries at the indices' differences, modulo its size."""
    for row in range(len(indices)):
        for column in range(np.uint64(row), np.uint64(len(indices))):
            upper[row, column] = table[np.uint64(indices[row] - indices[column] & len(table) - 1)]
