"""What every stitcher takes and returns."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ura.detection.base import Detection
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray, IndexArray
from ura.stitching.assignment import GAP

Stitcher = Callable[[Sequence[Detection], int | None], ArrayLike]
"""Takes each slot's detection, and the users if known. Gives a track for each user that it finds:
(tracks, slots) codeword indices out of those detections, with -1 for none."""


def check_tracks(tracks: ArrayLike, detections: Sequence[Detection]) -> IndexArray:
    """Return a stitcher's answer without empty and repeated tracks, or refuse it."""
    array, slots = np.asarray(tracks), len(detections)
    if array.shape == (0,):
        array = array.reshape(0, slots)
    if array.dtype.kind not in "iuf" or array.shape[1:] != (slots,):
        given = f"{array.dtype} of shape {array.shape}" if array.ndim else type(tracks).__name__
        raise UraError(f"it must return codeword indices of shape (tracks, {slots}), not {given}")
    for slot, (column, found) in enumerate(zip(array.T.tolist(), detections, strict=True)):
        if strangers := set(column).difference(found.indices.tolist(), [GAP]):
            raise UraError(
                f"{min(strangers)} is neither -1 nor one of detections[{slot}].indices, the "
                "codewords that were found in that slot"
            )
    distinct = dict.fromkeys(tuple(track) for track in array.tolist() if max(track) != GAP)
    return np.array(list(distinct), np.intp).reshape(-1, slots)


def mean_channels(tracks: IndexArray, detections: Sequence[Detection]) -> ComplexArray:
    """(tracks, antennas) the mean of the channels that were found behind each track's chunks."""
    sums = sum(
        (column[:, None] == found.indices) @ found.channels
        for column, found in zip(tracks.T, detections, strict=True)
    )
    return (sums / np.count_nonzero(tracks != GAP, axis=1)[:, None]).astype(np.complex64)
