"""Messages to samples."""

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.bits import check_bits, to_indices
from ura.codebooks import codebook_for
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray, IndexArray
from ura.scheme import AnyScheme, check_scheme


def slot_indices(scheme: AnyScheme, bits: ArrayLike) -> IndexArray:
    """Cut (users, message_bits) messages into (users, slots) codeword indices."""
    checked = check_bits(check_scheme(scheme), bits)
    return to_indices(scheme.coded_bits(checked), scheme.slot_bits)


def modulate(scheme: AnyScheme, indices: ArrayLike) -> ComplexArray:
    """Look up codewords: indices of any shape to complex64 of shape (..., slot_length)."""
    array = np.asarray(indices)
    if array.dtype.kind not in "iu":
        raise UraError(f"codeword indices must be whole numbers, not {array.dtype}")
    wrong = array[(array < 0) | (array >= scheme.codewords)]
    if wrong.size:
        raise UraError(f"a codeword index must be from 0 to {scheme.codewords - 1}, not {wrong[0]}")
    words = codebook_for(scheme).codewords(array.reshape(-1).astype(np.intp))
    return words.reshape(*array.shape, scheme.slot_length)


def encode(scheme: AnyScheme, bits: ArrayLike) -> ComplexArray:
    """Turn each message into one frame of samples with unit mean power.

    Args:
        bits: (users, message_bits) of 0 and 1. Slot 0 carries the first bits.

    Returns:
        (users, frame_length) complex64.
    """
    indices = slot_indices(scheme, bits)
    limits.whole_number("users", len(indices), 0, limits.MAX_USERS)
    return modulate(scheme, indices).reshape(len(indices), scheme.frame_length)
