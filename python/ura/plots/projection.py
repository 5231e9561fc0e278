"""What a picture of stitching needs: each detection's place in a plane, and its user."""

import numpy as np

from ura.encoder import slot_indices
from ura.numerics.arrays import BitArray, ComplexArray, FloatArray, IndexArray
from ura.scheme import AnyScheme

NOBODY = -1


def to_plane(channels: ComplexArray) -> FloatArray:
    """Project channels, each scaled to unit length, on the two axes along which they spread most.

    Args:
        channels: (found, antennas).

    Returns:
        (found, 2). The estimates of one user's channel fall close together.
    """
    if not len(channels):
        return np.zeros((0, 2))
    parts = np.hstack([channels.real, channels.imag]).astype(np.float64)
    parts /= np.maximum(np.linalg.norm(parts, axis=1, keepdims=True), np.finfo(float).tiny)
    spread = parts - parts.mean(axis=0)
    axes = np.linalg.eigh(spread.T @ spread)[1][:, :-3:-1]
    # An eigenvector's sign is arbitrary. Fixing it keeps steady users in place between frames.
    return parts @ (axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]]))


def owners(scheme: AnyScheme, bits: BitArray, slots: IndexArray, indices: IndexArray) -> IndexArray:
    """The message that each detected codeword went into.

    Args:
        bits: (messages, message_bits) decoded messages.
        slots: (found,) slot of each detection.
        indices: (found,) its codeword.

    Returns:
        (found,) row of `bits`. NOBODY if no message has the codeword, or if several share it,
        since the channel estimate is then their sum.
    """
    rows: dict[tuple[int, int], int] = {}
    for row, chunks in enumerate(slot_indices(scheme, bits).tolist()):
        for place in enumerate(chunks):
            rows[place] = NOBODY if place in rows else row
    places = zip(slots.tolist(), indices.tolist(), strict=True)
    return np.array([rows.get(place, NOBODY) for place in places], np.intp)
