"""Turning down a loud signal by the direction that it comes from, stretch by stretch."""

import numpy as np

from ura.dsp.spectra import TINY, centre
from ura.numerics.arrays import BoolArray, ComplexArray

STRETCH = 1024
_LOUD = 6.0
"""A direction is loud if it holds so many times the power of a usual one."""
# A few antennas are enough to notice a signal or to null it, and many would cost their cube.
_WATCHED, _GROUP = 4, 8


def one_sided(samples: ComplexArray) -> BoolArray:
    """For each whole stretch of (antennas, count), whether a direction is loud in it."""
    count = samples.shape[1] // STRETCH
    if len(samples) < 2 or not count:
        return np.zeros(count, bool)
    scatters = _scatters(_stretches(centre(samples[:_WATCHED, : count * STRETCH : 4])[0], count))
    # Unequal gains are no direction.
    sizes = np.sqrt(np.einsum("saa->sa", scatters).real + TINY)
    levels = np.linalg.eigvalsh(scatters / (sizes[:, :, None] * sizes[:, None]))
    return levels[:, -1] > _LOUD * np.maximum(levels[:, (levels.shape[1] - 1) // 2], 1 / _LOUD)


def nulled(samples: ComplexArray) -> ComplexArray:
    """(antennas, count) in which no direction is loud. Missing samples become the DC."""
    centred, dc, scale = centre(samples)
    count = -(-samples.shape[1] // STRETCH)
    padded = np.pad(centred, ((0, 0), (0, count * STRETCH - samples.shape[1])))
    for group in np.array_split(padded, -(-len(padded) // _GROUP)):
        stretches = _stretches(group, count)
        levels, beams = np.linalg.eigh(_scatters(stretches))
        levels = np.maximum(levels, TINY)
        gains = np.sqrt(np.minimum(_LOUD * levels[:, (len(group) - 1) // 2, None] / levels, 1))
        mixers = (beams * gains[:, None]) @ beams.conj().transpose(0, 2, 1)
        stretches[:] = mixers.astype(np.complex64) @ stretches
    return (padded[:, : samples.shape[1]] + dc) * np.float32(scale)


def _stretches(rows: ComplexArray, count: int) -> ComplexArray:
    """A (count, antennas, samples) view."""
    return rows.reshape(len(rows), count, -1).transpose(1, 0, 2)


def _scatters(stretches: ComplexArray) -> ComplexArray:
    return (stretches @ stretches.conj().transpose(0, 2, 1)).astype(np.complex128)
