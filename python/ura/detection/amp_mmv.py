"""Approximate message passing for multiple measurement vectors (after Ziniel and Schniter).

A codeword's channel is zero, or Gaussian on all antennas. One variance cannot describe near and far
users at once, so the variance is drawn from a ladder that spans them.
"""

import numpy as np
from scipy.special import softmax

from ura.codebooks import Codebook
from ura.detection.base import Detection
from ura.detection.significance import best_outside, confirm
from ura.numerics.arrays import ComplexArray, FloatArray, largest, power, row_energy
from ura.numerics.whitening import covariance_of

_MAX_ROUNDS = 60
_RUNGS = 40
_DAMPING = 0.8
_WHITENING = 0.5  # 0 is textbook AMP. At 1, a strong beam hides the user who fills it.
_MAX_ONSAGER = 0.95
_MIN_ACTIVITY = 1e-3  # Codewords less likely than this are screened out.
_LIKELY = 0.1  # Codewords more likely than this are fitted.
_SETTLED = 0.99  # A round that leaves more than this share of the noise has stalled.
_PATIENCE = 3
_DIVERGED = 100.0


def amp_mmv(slot: ComplexArray, codebook: Codebook, users: int | None) -> Detection:
    """Run AMP with a row-wise denoiser, then fit the likely codewords by least squares."""
    whole, length = slot, len(slot)
    if slot.shape[1] > length // 4 + 1:  # A short slot cannot measure the noise of more beams.
        basis = np.linalg.eigh(covariance_of(slot))[1][:, -(length // 4 + 1) :]
        slot = slot @ basis.astype(np.complex64)
    antennas = slot.shape[1]
    indices, rows = np.zeros(0, np.intp), np.zeros((0, antennas), np.complex64)
    activity, likely = np.zeros(0), indices
    residual, least, stalls = slot, np.inf, 0
    for _ in range(_MAX_ROUNDS):
        noise = float(row_energy(residual).mean()) / antennas / length
        if noise < least:
            likely = indices[activity > _LIKELY]
        stalls = stalls + 1 if noise > _SETTLED * least else 0
        if stalls > _PATIENCE or not 0 < noise < _DIVERGED * least:
            break
        least = min(least, noise)
        forward, backward = _whiten(residual)
        beams = residual @ forward
        new = best_outside(codebook.energy(beams), indices, length // 2 + 1, 0.0)
        indices = np.concatenate([indices, new])
        rows = np.concatenate([rows, np.zeros((len(new), antennas), np.complex64)])
        words = codebook.codewords(indices)
        expected = max(activity.sum(), length / 8) if users is None else users
        sparsity = float(np.clip(expected, 0.5, codebook.size / 2)) / codebook.size
        observed = (rows + words.conj() @ residual / length) @ forward
        strongest = max(row_energy(observed).max(initial=0) / antennas, 2)
        ladder = np.geomspace(1, strongest, _RUNGS)
        mean, variance, activity = denoise(observed, sparsity, ladder)
        mean = mean @ backward
        onsager = np.minimum(variance.sum(axis=0) / length, _MAX_ONSAGER).astype(np.float32)
        update = slot - words.T @ mean + (beams * onsager) @ backward
        residual = residual + _DAMPING * (update - residual)
        kept = largest(activity, 2 * length, _MIN_ACTIVITY)
        rows = (rows + _DAMPING * (mean - rows))[kept]
        indices, activity = indices[kept], activity[kept]
    return confirm(whole, codebook, likely, users)


def _whiten(residual: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Into beams in which the residual adds noise of about unit power to a row, and back.

    On the antennas, a near user's leak would count once for each, and light up false codewords.
    """
    levels, basis = np.linalg.eigh(covariance_of(residual))
    levels = levels.mean() * np.maximum(levels / levels.mean(), 1) ** _WHITENING
    roots = np.sqrt(levels) / len(residual)
    return (basis / roots).astype(np.complex64), (basis * roots).conj().T.astype(np.complex64)


def denoise(
    observed: ComplexArray, sparsity: float, ladder: FloatArray
) -> tuple[ComplexArray, FloatArray, FloatArray]:
    """The posterior of rows that are seen in white Gaussian noise of unit power.

    Args:
        observed: (rows, antennas).
        sparsity: Prior probability that a row is not zero.
        ladder: (rungs,) equally likely variances of such a row's entries.

    Returns:
        Each entry's mean and variance, and each row's probability of not being zero.
    """
    antennas = observed.shape[1]
    energy = row_energy(observed).astype(np.float64)
    shrink = ladder / (ladder + 1)
    evidence = np.outer(energy, shrink) - antennas * np.log1p(ladder)
    evidence += np.log(sparsity / (1 - sparsity) / len(ladder))
    weights = softmax(np.pad(evidence, ((0, 0), (0, 1))), axis=1)[:, :-1]
    gain = weights @ shrink
    doubt = np.maximum(weights @ shrink**2 - gain**2, 0)
    variance = gain[:, None] + doubt[:, None] * power(observed)
    return (gain[:, None] * observed).astype(observed.dtype), variance, weights.sum(axis=1)
