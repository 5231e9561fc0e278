"""The codebook of all slots."""

from functools import lru_cache

import numpy as np
import scipy.linalg

from ura.air.free.format.framing import SLOT_BITS
from ura.codebooks import draws
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray

LONGEST_SLOT = 192
GROUPS = 16
"""A codeword is a random row whose groups of symbols are negated by a row of a Hadamard matrix.
So sixteen codewords share most of the work of a correlation."""
_SEED = int.from_bytes(b"free", "big")


def _sign_rows(rows: int) -> FloatArray:
    """(rows, LONGEST_SLOT) of ±1: the generator's bits, each word's highest first."""
    words = draws.words(_SEED, 0, rows * LONGEST_SLOT // 64)
    bits = np.unpackbits(words.astype(">u8").view(np.uint8)).reshape(rows, LONGEST_SLOT)
    return 1 - 2 * bits.astype(np.float32)


ROWS = _sign_rows((1 << SLOT_BITS) // GROUPS)
"""A shorter slot takes the start of each."""
HADAMARD = scipy.linalg.hadamard(GROUPS, np.float32)


def signs(indices: IndexArray, length: int) -> FloatArray:
    """(..., length) of ±1: the codewords, before their quarter turns."""
    negations = np.repeat(HADAMARD[indices // len(ROWS)], length // GROUPS, axis=-1)
    return ROWS[indices % len(ROWS), :length] * negations


@lru_cache(maxsize=16)
def quarter_turns(count: int) -> ComplexArray:
    """1, j, -1, -j and so on. Turning each symbol so keeps the envelope nearly constant."""
    return np.resize(np.array([1, 1j, -1, -1j], np.complex64), count)
