"""Picking, out of the whole codebook, the few codewords that are worth a closer look."""

from functools import lru_cache

import numpy as np
from scipy.special import betaincinv, gammainccinv

from ura.codebooks import Codebook, draws
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, largest, row_energy
from ura.numerics.whitening import covariance_of

GLANCE_BEAMS = 8
"""Beams in a quick scan, where the codebook charges by the beam."""


def energy_threshold(antennas: int, size: int, false_alarms: float) -> float:
    """The energy, relative to its mean, that so many of `size` codewords pass in white noise."""
    return float(gammainccinv(antennas, min(false_alarms / size, 0.5))) / antennas


def glances(codebook: Codebook, beams: int) -> bool:
    """Whether a quick scan of so many beams is cheaper, and blinder, than a full one."""
    return beams > max(codebook.cheap_beams, GLANCE_BEAMS)


def _principal_beams(residual: ComplexArray) -> ComplexArray:
    """Uncorrelated beams of unit energy, so that no source counts once for each antenna.

    At most a third as many beams as samples are kept: with more, every codeword would lie mostly
    within their span, and none would stand out.
    """
    levels, beams = np.linalg.eigh(covariance_of(residual))
    kept = slice(-max(len(residual) // 3, 1), None)
    levels = np.maximum(levels[kept], levels[-1] * 1e-13 + 1e-24)
    return residual @ (beams[:, kept] / np.sqrt(levels)).astype(np.complex64)


def _scan(codebook: Codebook, beams: ComplexArray, glance: int | None = None) -> FloatArray:
    """Each codeword's share of energy within `_principal_beams`, from 0 to 1.

    Args:
        glance: If given, scan only `GLANCE_BEAMS` mixtures of the beams. Each number picks others.
    """
    if glance is not None:
        # Missed users make the strongest beams, but so may interferers, so some glances are wider.
        width = GLANCE_BEAMS if glance % 2 else max(beams.shape[1] // 2, GLANCE_BEAMS)
        beams = beams[:, -width:] @ _mixture(width, glance)
    return codebook.energy(beams / np.float32(np.sqrt(codebook.length)))


def _share_threshold(codebook: Codebook, beams: int, false_alarms: float) -> float:
    """The share in `_scan` that so many codewords pass by chance, whatever the residual is."""
    chance = min(false_alarms / codebook.size, 0.5)
    return 1 - float(betaincinv(max(codebook.length - beams, 1), beams, chance))


def screen(
    codebook: Codebook,
    residual: ComplexArray,
    known: IndexArray,
    count: int,
    false_alarms: float,
    glance: int | None = None,
) -> IndexArray:
    """The codewords, other than `known`, with the most energy in a (length, antennas) residual.

    Returns:
        At most `count` indices, best first, of which about `false_alarms` pass by chance.
    """
    if not row_energy(residual).any():
        return np.zeros(0, np.intp)
    beams = _principal_beams(residual)
    if not glances(codebook, beams.shape[1]):
        glance = None
    shares = _scan(codebook, beams, glance)
    shares[known] = 0
    width = beams.shape[1] if glance is None else GLANCE_BEAMS
    return largest(shares, count, _share_threshold(codebook, width, false_alarms))


@lru_cache(maxsize=64)
def _mixture(beams: int, number: int) -> ComplexArray:
    entries = draws.gaussians(number, 0, beams * GLANCE_BEAMS).reshape(beams, GLANCE_BEAMS)
    return np.linalg.qr(entries)[0].astype(np.complex64)
