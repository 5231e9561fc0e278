"""A slot small enough for its codebook to be written out."""

import numpy as np

import ura
from ura.channels import complex_normal
from ura.codebooks import codebook_for


def dense_slot(users, length, antennas, amplitude=1.0):
    """The codebook, its (length, 64) matrix, and a slot of its first codewords in unit noise."""
    codebook = codebook_for(ura.Scheme(1, 6, length, scramble=False))
    matrix = codebook.codewords(np.arange(64)).T.astype(complex)
    rng = np.random.default_rng(0)
    signal = matrix[:, :users] @ complex_normal(rng, users, antennas)
    slot = amplitude * signal + complex_normal(rng, length, antennas)
    return codebook, matrix, slot.astype(np.complex64)
