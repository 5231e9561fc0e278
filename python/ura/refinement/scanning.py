"""The energy of every codeword in a slot's whitened residual, and what chance makes of it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ura.codebooks import Codebook
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, largest
from ura.numerics.whitening import covariance_of

_OFFSETS = np.logspace(1.5, -4.5, 96)[:, None]


@dataclass(frozen=True, eq=False)
class Scan:
    """One slot's energies.

    Attributes:
        energies: (codewords,).
        levels: Rising energies, and `log_chances` the log probability that a wrong codeword
            exceeds each.
    """

    energies: FloatArray
    levels: FloatArray
    log_chances: FloatArray

    def above(self, false_alarms: float, count: int) -> IndexArray:
        """At most `count` codewords, best first, above the level that so many pass by chance."""
        chance = false_alarms / len(self.energies)
        level = np.interp(-np.log(chance), -self.log_chances, self.levels, left=0)
        return largest(self.energies, count, float(level))


def _tail(eigenvalues: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The upper tail of aᴴSa for a random unit vector a, by Lugannani and Rice's saddle point.

    Args:
        eigenvalues: All of S's, the largest being 1.
    """
    gaps = 1 + _OFFSETS - eigenvalues
    saddles = (1 / gaps).mean(1, keepdims=True)
    levels = 1 + _OFFSETS - 1 / saddles
    root = np.sqrt(np.maximum(2 * np.log(saddles * gaps).sum(1), 1e-12))
    slope = np.sqrt((((eigenvalues - levels) / gaps) ** 2).sum(1)) + 1e-6
    chances = ndtr(-root) + np.exp(-(root**2) / 2) / np.sqrt(2 * np.pi) * (1 / slope - 1 / root)
    return levels[:, 0], np.minimum.accumulate(np.log(np.clip(chances, 1e-300, 1)))


def scan_residual(
    codebook: Codebook, residual: ComplexArray, noise: float, known: IndexArray
) -> Scan:
    """Scan a (length, antennas) residual whose noise is white and of the given power.

    Directions stronger than noise can make are scaled down, so that no source counts once for each
    antenna. The rest keep their weight: with many antennas, that is where weak users show.
    """
    length, antennas = residual.shape
    powers, beams = np.linalg.eigh(covariance_of(residual))
    powers, beams = np.maximum(powers[-length:], 1e-24), beams[:, -length:]
    ceiling = min(noise * (np.sqrt(length) + np.sqrt(antennas)) ** 2, powers[-1])
    weights = 1 / np.sqrt(np.maximum(powers, ceiling) * length)
    energies = codebook.energy(residual @ (beams * weights).astype(np.complex64))
    energies[known] = 0
    eigenvalues = np.zeros(length)
    eigenvalues[: len(powers)] = np.minimum(powers / ceiling, 1)
    return Scan(energies, *_tail(eigenvalues))
