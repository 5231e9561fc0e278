"""Names for the kinds of array that the library passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

BitArray = NDArray[np.uint8]
BoolArray = NDArray[np.bool_]
IndexArray = NDArray[np.intp]
# The hot paths run in single precision and the small solves in double, so these name no width.
FloatArray = NDArray[Any]
ComplexArray = NDArray[Any]


def power(values: ComplexArray) -> FloatArray:
    """Squared magnitude of each entry."""
    return values.real**2 + values.imag**2


def parts_of(values: ComplexArray) -> FloatArray:
    """Real and imaginary parts in turn along the last axis. NumPy is quicker on those."""
    if values.strides[-1] != values.itemsize:
        values = np.ascontiguousarray(values)
    return values.view(values.real.dtype)


def is_finite(values: ComplexArray) -> bool:
    """Whether every entry is."""
    return bool(np.isfinite(parts_of(values)).all())


def row_energy(values: ComplexArray) -> FloatArray:
    """Sum of squared magnitudes along the last axis."""
    parts = parts_of(values)
    return np.einsum("...i,...i->...", parts, parts)


def row_mean(values: ComplexArray) -> ComplexArray:
    """Mean along the last axis, as a product, which is several times quicker than `np.mean`."""
    return values @ np.full(values.shape[-1], 1 / values.shape[-1], values.dtype)


def largest(values: FloatArray, count: int, floor: float = 0.0) -> IndexArray:
    """Indices of at most `count` of the largest values above `floor`, largest first."""
    stride, above = 16, None
    if count > 0 and stride * (count + stride) < len(values):
        # A thinned copy gives a level that about twice `count` values pass, without a full sort.
        thinned, rank = values[::stride], count // (stride // 2) + 8
        if np.count_nonzero(thinned > floor) > rank:
            above = np.flatnonzero(values > np.partition(thinned, -rank)[-rank])
    if above is None or len(above) < count:
        above = np.flatnonzero(values > floor)
    if 0 < 2 * count < len(above):
        above = above[np.argpartition(-values[above], count)[:count]]
    return above[np.argsort(-values[above])[: max(count, 0)]]


def is_in(values: IndexArray, others: IndexArray) -> BoolArray:
    """`np.isin`, without the overhead that is most of its cost for a few hundred entries."""
    if not len(others):
        return np.zeros(values.shape, bool)
    ordered = np.sort(others)
    return ordered.take(ordered.searchsorted(values), mode="clip") == values


def phasors(angles: FloatArray) -> ComplexArray:
    """exp(1j * angles), several times faster in single precision."""
    angles = angles.astype(np.float32)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result


def in_rows(samples: ComplexArray) -> bool:
    """Whether compiled code can take each row of (channels, count) samples as it lies."""
    return samples.dtype == np.complex64 and samples.strides[1] == 8 and samples.flags.writeable
