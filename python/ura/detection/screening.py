"""Picking, out of the whole codebook, the few codewords that are worth a closer look."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import gammainccinv, ndtr

from ura.codebooks import Codebook, draws
from ura.codebooks.base import Search
from ura.codebooks.folding import STANDING
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, is_in, largest
from ura.numerics.whitening import covariance_of, principal_axes

GLANCE_BEAMS = 8
"""Beams in a quick scan, where the codebook charges by the beam."""
_SADDLES = np.logspace(1.5, -4.5, 96)[:, None]


@lru_cache(maxsize=256)
def energy_threshold(antennas: int, size: int, false_alarms: float) -> float:
    """The energy, relative to its mean, that so many of `size` codewords pass in white noise."""
    return float(gammainccinv(antennas, min(false_alarms / size, 0.5))) / antennas


def glances(codebook: Codebook, beams: int) -> bool:
    """Whether a quick scan of so many beams is cheaper, and blinder, than a full one."""
    return _narrows(codebook, beams) or codebook.folds(beams) > 1


def glance_threshold(codebook: Codebook, beams: int, false_alarms: float) -> float:
    """The energy, relative to its mean, that a codeword needs to show in a glance."""
    folded = 1 + STANDING * math.sqrt(codebook.folds(beams) / beams)
    return max(energy_threshold(min(beams, GLANCE_BEAMS), codebook.size, false_alarms), folded)


def _narrows(codebook: Codebook, beams: int) -> bool:
    return beams > max(codebook.cheap_beams, GLANCE_BEAMS)


@dataclass(frozen=True, eq=False)
class Scan:
    """The energy of every codeword in a slot, and what chance makes of it.

    Attributes:
        mean: The energy that chance gives a codeword.
        trials: Codewords times the shifts that were tried.
        levels: Rising energies, and `log_chances` the log probability that a wrong codeword
            exceeds each.
    """

    search: Search
    mean: float
    trials: int
    levels: FloatArray
    log_chances: FloatArray

    def above(self, false_alarms: float, count: int) -> IndexArray:
        """At most `count` codewords, best first, above the level that so many pass by chance."""
        return self.measured_above(false_alarms, count)[0]

    def measured_above(self, false_alarms: float, count: int) -> tuple[IndexArray, FloatArray]:
        """The same codewords, with their energies."""
        numbers, energies, locate = self.search
        rows = largest(energies, count, self._level(false_alarms))
        return locate(numbers[rows]), energies[rows]

    def count_above(self, false_alarms: float) -> int:
        """How many codewords are above that level."""
        return np.count_nonzero(self.search.energies > self._level(false_alarms))

    def _level(self, false_alarms: float) -> float:
        surprise = np.log(self.trials / false_alarms)
        return float(np.interp(surprise, -self.log_chances, self.levels, left=0))


def scan(
    codebook: Codebook,
    residual: ComplexArray,
    known: IndexArray,
    noise: float | None = None,
    glance: int | None = None,
) -> Scan:
    """Measure every codeword but the `known` ones in a (length, antennas) residual.

    The residual's strong directions are scaled down to a ceiling, so that no source counts once for
    each antenna.

    Args:
        noise: The power of the residual's white noise, which sets the ceiling. Weaker directions
            keep their weight: with many antennas, that is where faint users show. If it is None,
            the strongest directions all get the same weight. They are at most a third as many as
            the samples, or every codeword would lie mostly within their span.
        glance: Make a quick scan where that is cheaper: of `Codebook.peaks`, and
            of only `GLANCE_BEAMS` mixtures of the directions. Each number picks other mixtures.
    """
    length, antennas = residual.shape
    edge = (noise or 0) * (np.sqrt(length) + np.sqrt(antennas)) ** 2
    if noise and antennas <= length:
        powers, directions = principal_axes(covariance_of(residual), lambda p: p[-1] < 1.05 * edge)
    else:
        powers, directions = np.linalg.eigh(covariance_of(residual))
    kept = slice(-(length if noise else max(length // 3, 1)), None)
    powers = np.maximum(powers[kept], powers[-1] * 1e-13 + 1e-24)
    ceiling = min(edge, powers[-1]) if noise else powers[0]
    directions = directions[:, kept] / np.sqrt(np.maximum(powers, ceiling) * length)
    if glance is not None and _narrows(codebook, len(powers)):
        # Missed users are the strongest directions, but so are interferers: some glances are wider.
        width = GLANCE_BEAMS if glance % 2 else max(len(powers) // 2, GLANCE_BEAMS)
        directions, powers = (
            directions[:, -width:] @ mixture(width, GLANCE_BEAMS, glance),
            powers[:GLANCE_BEAMS],
        )
    beams = residual @ directions.astype(np.complex64)
    search = codebook.search(beams, glance is not None)
    known, whole = known % codebook.size, len(search.numbers) == codebook.size
    search.energies[known if whole else is_in(search.numbers, known)] = 0
    tail = _tail(tuple(np.minimum(powers / ceiling, 1).tolist()), length)
    mean = float(np.vdot(beams, beams).real)
    return Scan(search, mean, codebook.size * codebook.cells, *tail)


@lru_cache(maxsize=16)
def _tail(eigenvalues: tuple[float, ...], length: int) -> tuple[FloatArray, FloatArray]:
    """The upper tail of aᴴSa for a random unit vector a, by Lugannani and Rice's saddle point.

    Args:
        eigenvalues: S's, the largest being 1. The rest of its `length` are 0.
    """
    values = np.array([*eigenvalues, 0])
    repeats = np.array([1] * len(eigenvalues) + [length - len(eigenvalues)], float)
    gaps = 1 + _SADDLES - values
    saddles = ((1 / gaps) @ repeats)[:, None] / length
    levels = 1 + _SADDLES - 1 / saddles
    root = np.sqrt(np.maximum(2 * np.log(saddles * gaps) @ repeats, 1e-12))
    slope = np.sqrt(((values - levels) / gaps) ** 2 @ repeats) + 1e-6
    chances = ndtr(-root) + np.exp(-(root**2) / 2) / np.sqrt(2 * np.pi) * (1 / slope - 1 / root)
    return levels[:, 0], np.minimum.accumulate(np.log(np.clip(chances, 1e-300, 1)))


@lru_cache(maxsize=64)
def mixture(beams: int, count: int, number: int = 0) -> ComplexArray:
    """(beams, count) random orthonormal mixtures. Each `number` gives others."""
    entries = draws.gaussians(number, 0, beams * count).reshape(beams, count)
    return np.linalg.qr(entries)[0].astype(np.complex64)
