"""The group lasso (Yuan and Lin): minimise ½‖Y - AX‖² + penalty · Σⱼ ‖row j of X‖."""

import numpy as np

from ura.codebooks import Codebook
from ura.detection.base import Detection, least_squares
from ura.detection.screening import energy_threshold
from ura.detection.significance import best_outside, confirm
from ura.numerics.arrays import ComplexArray, IndexArray, largest, row_energy

_MAX_ROUNDS = 40
_MAX_STEPS = 200
_PATH_RATIO = 0.4  # The penalty falls by at most this factor in a round.
_TOLERANCE = 0.01  # Of the penalty: how far a row's gradient may be from optimal.
_MAX_LOAD = 0.8  # Codewords per sample past which least squares no longer tells the noise.


def group_lasso(slot: ComplexArray, codebook: Codebook, users: int | None) -> Detection:
    """Lower the penalty until it meets the noise, then fit the support by least squares."""
    length, antennas = slot.shape
    level = energy_threshold(antennas, codebook.size, 1.0)
    most = max(int(_MAX_LOAD * length), 1)
    indices, rows = np.zeros(0, np.intp), np.zeros((0, antennas), np.complex64)
    penalty = float(np.sqrt(codebook.energy(slot).max()))
    for _ in range(_MAX_ROUNDS):
        noise = least_squares(slot, codebook, indices[:most]).noise_power
        target = float(np.sqrt(level * length * antennas * noise))
        if target >= 0.95 * penalty or len(indices) > 2 * length:
            break
        penalty = max(target, _PATH_RATIO * penalty)
        for _ in range(2):
            indices, rows = improve(slot, codebook, penalty, indices, rows)
    return confirm(slot, codebook, indices[:most], users)


def improve(
    slot: ComplexArray, codebook: Codebook, penalty: float, indices: IndexArray, rows: ComplexArray
) -> tuple[IndexArray, ComplexArray]:
    """Add the codewords that most violate optimality, and solve on that set by FISTA.

    Args:
        indices: (kept,) support so far.
        rows: (kept, antennas) its rows of X.

    Returns:
        The same two, strongest first. Repeated calls converge to the minimum over all codewords.
    """
    length, antennas = slot.shape
    energy = codebook.energy(slot - codebook.codewords(indices).T @ rows)
    new = best_outside(energy, indices, length // 3 + 1, penalty**2)
    indices = np.concatenate([indices, new])
    rows = np.concatenate([rows, np.zeros((len(new), antennas), np.complex64)])
    words = codebook.codewords(indices)
    gram, matched = words.conj() @ words.T, words.conj() @ slot
    # The largest eigenvalue of a random Gram matrix (Marchenko and Pastur), with a margin.
    step = 0.8 / (length**0.5 + len(indices) ** 0.5) ** 2
    ahead = rows
    for count in range(_MAX_STEPS):
        moved = ahead + step * (matched - gram @ ahead)
        norms = np.maximum(np.sqrt(row_energy(moved)), step * penalty)
        previous, rows = rows, moved * (1 - step * penalty / norms)[:, None]
        if row_energy(rows - ahead).max(initial=0) < (_TOLERANCE * step * penalty) ** 2:
            break
        ahead = rows + count / (count + 3) * (rows - previous)
    kept = largest(row_energy(rows), len(rows))
    return indices[kept], rows[kept]
