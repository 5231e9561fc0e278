"""Finding steady carriers, and the subspace that they fill in one block of samples."""

from functools import cache, lru_cache

import numpy as np
import scipy.ndimage

from ura.air.periodogram import periodograms
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray

MAX_TONES = 16
# A bin of noise passes 16 times the median power once in 65,000 looks. More looks lower the bar,
# but not to where the ripple of a chirp's spectrum would pass it.
_SINGLE_LOOK_RATIO = 16.0
_LEAST_RATIO = 6.0
_NEARBY = 16
# A modulated neighbour has lines too, but notching them only hides what it is. They stand on a
# pedestal, or they come and go: the quartiles of a faint tone differ less than those of noise, 4.8.
_PEDESTAL, _UNSTEADY = 4.0, 3.0
# The window's sidelobes lie above peaks that are this far under the strongest.
_SIDELOBES = 1e-8


def find_tones(samples: ComplexArray, blocks: IndexArray, size: int) -> FloatArray:
    """The frequencies of narrow, steady peaks, strongest first, in cycles a sample.

    Args:
        samples: (antennas, count), of which only these blocks of that size are looked at.
    """
    looks = periodograms(samples, size * blocks[:, None], _taper(size))
    # Each block counts alike, so that one strong burst does not hide a tone.
    spectra = looks / (looks.mean(axis=1, keepdims=True) + np.float32(1e-30))
    spectrum = spectra.mean(axis=0, dtype=np.float64) + 1e-30
    ratio = max(_SINGLE_LOOK_RATIO / np.sqrt(len(spectra)), _LEAST_RATIO)
    ranked = np.sort(spectrum.reshape(-1, _NEARBY))
    medians = (ranked[:, _NEARBY // 2 - 1] + ranked[:, _NEARBY // 2]) / 2
    around = np.arange(len(medians))[:, None] + np.arange(-2, 3)
    floor = np.repeat(np.sort(medians.take(around, mode="wrap"))[:, 2], _NEARBY)
    if (spectrum <= ratio * floor).all():
        return np.zeros(0)
    peaks = np.flatnonzero(
        (spectrum > ratio * floor)
        & (floor < _PEDESTAL * np.median(medians))
        & (spectrum > _SIDELOBES * spectrum.max())
        & (spectrum == scipy.ndimage.maximum_filter1d(spectrum, 3, mode="wrap"))
    )
    low, high = np.sort(looks[:, peaks], axis=0)[[len(looks) // 4, -1 - len(looks) // 4]]
    peaks = peaks[high < _UNSTEADY * low]
    peaks = peaks[np.argsort(-spectrum[peaks])][:MAX_TONES]
    before, top, after = (np.log(spectrum[(peaks + step) % size]) for step in (-1, 0, 1))
    return (peaks + (after - before) / (2 * (2 * top - before - after) + 1e-12)) / size


@cache
def _taper(size: int) -> FloatArray:
    return np.hanning(size).astype(np.float32) ** 2


@lru_cache(maxsize=4)
def tone_basis(frequencies: tuple[float, ...], size: int) -> ComplexArray:
    """(dimensions, size) orthonormal rows that span DC and the tones.

    Each tone may change its level and phase along a parabola, so that it may wander.
    """
    time = np.arange(size)
    carriers = np.exp(2j * np.pi * np.outer(frequencies, time))
    ramp = 2 * time / size - 1
    return orthonormal(np.vstack([np.ones(size), carriers, carriers * ramp, carriers * ramp**2]))


def orthonormal(rows: ComplexArray) -> ComplexArray:
    """Orthonormal complex64 rows with the same span, less what the rows hardly reach."""
    if len(rows) == 1:
        return (rows / np.linalg.norm(rows)).astype(np.complex64)
    _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[sizes > 1e-4 * sizes[0]].astype(np.complex64)
