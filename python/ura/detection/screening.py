"""Picking, out of the whole codebook, the few codewords that are worth a closer look."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import gammainccinv

from ura.codebooks import Codebook, draws
from ura.codebooks.base import SCOUT_BEAMS, SHORTLIST_SHARE, Search
from ura.codebooks.folding import STANDING
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, is_in, largest
from ura.numerics.compiled import compiled
from ura.numerics.whitening import covariance_of, flattening, principal_axes

SHORT_SLOT = 64
"""Up to so many samples, a third of the directions are too few to show all users."""
SHORT_FALSE_ALARMS = 0.3
"""Codewords that chance may add to the fit of such a slot, where each takes a scarce sample."""
_SADDLES = np.logspace(1.5, -4.5, 96)


@lru_cache(maxsize=256)
def energy_threshold(antennas: int, size: int, false_alarms: float) -> float:
    """The energy, relative to its mean, that so many of `size` codewords pass in white noise."""
    return float(gammainccinv(antennas, min(false_alarms / size, 0.5))) / antennas


def glances(codebook: Codebook, beams: int) -> bool:
    """Whether a quick scan of so many beams is cheaper, and blinder, than a full one."""
    return codebook.shortlists(beams) or codebook.folds(beams) > 1


def glance_threshold(codebook: Codebook, beams: int, false_alarms: float) -> float:
    """The energy, relative to its mean, that a codeword needs to show in a glance."""
    first = 1 + STANDING * math.sqrt(codebook.folds(beams) / beams)
    if codebook.shortlists(beams):
        first = energy_threshold(SCOUT_BEAMS, codebook.size, SHORTLIST_SHARE * codebook.size)
    return max(energy_threshold(beams, codebook.size, false_alarms), first)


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
            In a `SHORT_SLOT` the weaker ones count too, for what they hold.
        glance: Make a quick scan, of `Codebook.peaks`. Each number puts other mixtures of the
            directions first.
    """
    length = len(residual)
    directions, weights = _directions(codebook, residual, noise, glance)
    beams = residual @ (directions * length**-0.5).astype(np.complex64)
    search = codebook.search(beams, glance is not None)
    known, whole = known % codebook.size, len(search.numbers) == codebook.size
    search.energies[known if whole else is_in(search.numbers, known)] = 0
    tail = _tail(weights, length)
    mean = float(np.vdot(beams, beams).real)
    return Scan(search, mean, codebook.size * codebook.cells, *tail)


def _directions(
    codebook: Codebook, residual: ComplexArray, noise: float | None, glance: int | None
) -> tuple[ComplexArray, tuple[float, ...]]:
    """The (antennas, beams) weights of a scan's beams, and the energy of each, which is up to 1."""
    (length, antennas), scatter = residual.shape, covariance_of(residual)
    strongest = min(max(length // 3, 1), antennas)
    narrows = glance is not None and codebook.shortlists(antennas if noise else strongest)
    if not (noise or narrows) and strongest == antennas:
        return flattening(scatter), (1.0,) * antennas
    edge = (noise or 0) * (np.sqrt(length) + np.sqrt(antennas)) ** 2
    if noise and antennas <= length:
        powers, directions = principal_axes(scatter, lambda p: p[-1] < 1.05 * edge)
    else:
        powers, directions = np.linalg.eigh(scatter)
    kept = slice(-(length if noise or (length <= SHORT_SLOT and not narrows) else strongest), None)
    powers = np.maximum(powers[kept], powers[-1] * 1e-13 + 1e-24)
    ceiling = min(edge, powers[-1]) if noise else powers[-strongest]
    directions = directions[:, kept] / np.sqrt(np.maximum(powers, ceiling))
    if glance is not None and narrows:
        # Missed users are the strongest directions, but so are interferers: some glances are wider.
        width = min(max(len(powers) // (2 + glance % 2), 2 * SCOUT_BEAMS), len(powers))
        mixed = directions[:, -width:] @ mixture(width, width, glance)
        directions = np.hstack([mixed, directions[:, :-width]])
    return directions, tuple(np.minimum(powers / ceiling, 1).tolist())


@lru_cache(maxsize=16)
def _tail(eigenvalues: tuple[float, ...], length: int) -> tuple[FloatArray, FloatArray]:
    """The upper tail of aᴴSa for a random unit vector a, by Lugannani and Rice's saddle point.

    Args:
        eigenvalues: S's, the largest being 1. The rest of its `length` are 0.
    """
    levels, log_chances = np.empty((2, len(_SADDLES)))
    _saddle_points(np.array(eigenvalues), length, _SADDLES, levels, log_chances)
    return levels, log_chances


@compiled
def _saddle_points(
    values: FloatArray, length: int, margins: FloatArray, levels: FloatArray, logs: FloatArray
) -> None:
    zeros, lowest = length - len(values), 0.0
    for point in range(len(margins)):
        top = 1 + margins[point]
        inverses, squares, volume, product = zeros / top, zeros / top**2, zeros * math.log(top), 1.0
        for row in range(len(values)):
            gap = top - values[row]
            inverses, squares, product = inverses + 1 / gap, squares + 1 / gap**2, product * gap
            if row % 32 == 31:
                volume, product = volume + math.log(product), 1.0
        saddle = inverses / length
        root = math.sqrt(max(2 * (volume + math.log(product) + length * math.log(saddle)), 1e-12))
        slope = math.sqrt(max(squares / saddle**2 - length, 0.0)) + 1e-6
        density = math.exp(-(root**2) / 2) / math.sqrt(2 * math.pi)
        chance = math.erfc(root / math.sqrt(2)) / 2 + density * (1 / slope - 1 / root)
        lowest = min(lowest, math.log(max(chance, 1e-300)))
        levels[point], logs[point] = top - 1 / saddle, lowest


@lru_cache(maxsize=64)
def mixture(beams: int, count: int, number: int = 0) -> ComplexArray:
    """(beams, count) random orthonormal mixtures. Each `number` gives others."""
    entries = draws.gaussians(number, 0, beams * count).reshape(beams, count)
    return np.linalg.qr(entries)[0].astype(np.complex64)
