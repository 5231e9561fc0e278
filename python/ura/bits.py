"""Messages as bits, as packed bytes, and as one codeword index to a slot."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ura.errors import UraError
from ura.numerics.arrays import BitArray, IndexArray
from ura.scheme import AnyScheme


def check_bits(scheme: AnyScheme, bits: ArrayLike) -> BitArray:
    """Return messages as (users, message_bits) uint8, or refuse them."""
    try:
        array = np.asarray(bits)
    except ValueError:
        raise UraError("bits must be a rectangular array, one message to a row") from None
    if array.ndim != 2 or array.shape[1] != scheme.message_bits:
        raise UraError(f"bits must have shape (users, {scheme.message_bits}), not {array.shape}")
    if array.dtype.kind not in "biuf" or not ((array == 0) | (array == 1)).all():
        raise UraError("bits must all be 0 or 1")
    return array.astype(np.uint8)


def to_indices(bits: BitArray, width: int) -> IndexArray:
    """Read each run of `width` bits as a number, most significant bit first.

    Args:
        bits: (users, slots * width) of 0 and 1.

    Returns:
        (users, slots) indices.
    """
    chunks = bits.reshape(len(bits), bits.shape[1] // width, width).astype(np.intp)
    return chunks @ (1 << np.arange(width - 1, -1, -1))


def from_indices(indices: IndexArray, width: int) -> BitArray:
    """The inverse of `to_indices`: (users, slots) to (users, slots * width)."""
    bits = (indices[:, :, None] >> np.arange(width - 1, -1, -1)) & 1
    return bits.reshape(len(indices), indices.shape[1] * width).astype(np.uint8)


def pack(bits: BitArray) -> list[bytes]:
    """Pack each row of bits, most significant first, and pad it with zero bits."""
    return [row.tobytes() for row in np.packbits(bits, axis=1)]


def unpack(scheme: AnyScheme, payloads: Iterable[bytes]) -> BitArray:
    """The inverse of `pack`. Set padding bits are refused, because they would not arrive."""
    rows = [bytes(payload) for payload in payloads]
    for row in rows:
        if len(row) != scheme.payload_bytes:
            raise UraError(
                f"a payload must have length {scheme.payload_bytes} bytes "
                f"({scheme.message_bits} bits), not {len(row)}"
            )
    packed = np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), scheme.payload_bytes)
    bits = np.unpackbits(packed, axis=1)
    if bits[:, scheme.message_bits :].any():
        padding = bits.shape[1] - scheme.message_bits
        raise UraError(
            f"the last {padding} bits of a payload are padding and must be zero: "
            f"a message holds {scheme.message_bits} bits"
        )
    return bits[:, : scheme.message_bits]
