"""Checking a frame of samples, and bringing it to the form that the receiver works on."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray, FloatArray, row_energy

DITHER_POWER = 1e-11
"""Noise added to every frame, relative to its mean power.

It lies just above single precision's rounding error. So a frame with no noise, or with a dead
antenna, still has white noise to set thresholds against.
"""


def complex_rows(
    y: ArrayLike, antennas: int | None = None, length: int | None = None
) -> ComplexArray:
    """Return `y` as a complex (antennas, length) array, or refuse it. None allows any size."""
    try:
        array = np.asarray(y)
        if array.dtype == object and array.ndim == 1:  # Ragged rows, before NumPy 1.24.
            raise ValueError
    except ValueError:
        raise UraError("samples must be a rectangular array, one antenna to a row") from None
    if (
        array.ndim != 2
        or antennas not in (None, len(array))
        or length not in (None, array.shape[1])
    ):
        wanted = f"({antennas or 'antennas'}, {length or 'samples'})"
        hint = "; transpose it" if array.ndim == 2 and len(array) == length else ""
        raise UraError(f"samples must have shape {wanted}, not {array.shape}{hint}")
    if array.dtype.kind != "c":
        what = "real-valued " if array.dtype.kind in "biuf" else ""
        raise UraError(f"samples must be complex, not {what}{array.dtype}")
    return array


def check_samples(y: ArrayLike, frame_length: int) -> ComplexArray:
    """Return `y` as one frame of finite samples within the limits, or refuse it."""
    array = complex_rows(y, length=frame_length)
    limits.check_antennas(len(array), frame_length)
    if not np.isfinite(array).all():
        raise UraError("samples must be finite, but some are NaN or infinite")
    return array


def to_slots(samples: ComplexArray, slots: int) -> tuple[ComplexArray, float]:
    """Cut a frame into slots of unit mean power.

    Returns:
        (slots, slot_length, antennas) complex64, and the amplitude that it was divided by. That is
        0 for a silent frame, which stays silent.
    """
    shape = (slots, samples.shape[1] // slots, len(samples))
    parts = np.array(samples.T, np.complex128, order="C").view(np.float64)
    peak = max(parts.max(), -parts.min())
    if not peak:
        return np.zeros(shape, np.complex64), 0.0
    parts /= peak
    level = np.sqrt(row_energy(parts).sum() / samples.size)
    scaled = (parts / level).astype(np.float32)
    scaled += _dither(scaled.shape)
    return scaled.view(np.complex64).reshape(shape), float(peak * level)


@lru_cache(maxsize=1)
def _dither(shape: tuple[int, ...]) -> FloatArray:
    uniform = np.random.default_rng(0).random(shape, np.float32) - np.float32(0.5)
    return uniform * np.float32(np.sqrt(6 * DITHER_POWER))
