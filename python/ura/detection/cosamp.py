"""Compressive sampling matching pursuit (Needell and Tropp), on rows in place of entries."""

import numpy as np

from ura.codebooks import Codebook
from ura.detection.base import Detection, least_squares
from ura.detection.screening import energy_threshold
from ura.detection.significance import best_outside, confirm, significance
from ura.numerics.arrays import ComplexArray, largest

_MAX_ROUNDS = 30
_SETTLED = 0.99  # A round that leaves more than this share of the noise was the last.


def cosamp(slot: ComplexArray, codebook: Codebook, users: int | None) -> Detection:
    """Merge the support with the residual's best codewords, fit them all, and prune.

    Pruning keeps those that stand out of the noise, and at most `users` of them.
    """
    length, antennas = slot.shape
    level = energy_threshold(antennas, codebook.size, 1.0)
    best = least_squares(slot, codebook, np.zeros(0, np.intp))
    for _ in range(_MAX_ROUNDS):
        residual: ComplexArray = slot - codebook.codewords(best.indices).T @ best.channels
        # The textbook adds twice the users, which a short slot has too few samples to fit.
        count = min(2 * (users or length), max((length - len(best.indices)) // 3, 1))
        new = best_outside(codebook.energy(residual), best.indices, count, 0.0)
        merged = least_squares(slot, codebook, np.concatenate([best.indices, new]))
        kept = largest(significance(merged), users or length, level)
        previous, best = best, least_squares(slot, codebook, merged.indices[kept])
        if best.noise_power >= _SETTLED * previous.noise_power:
            break
    return confirm(slot, codebook, best.indices, users)
