"""Approximate message passing for multiple measurement vectors (after Ziniel and Schniter).

A codeword's channel is zero, or Gaussian on all antennas. One variance cannot describe near and far
users at once, so the variance is drawn from a ladder that spans them.
"""

import numpy as np
from scipy.special import softmax

from ura.arrays import ComplexArray, FloatArray, largest, power
from ura.codebooks import Codebook
from ura.detection.base import Detection
from ura.detection.significance import best_outside, confirm
from ura.whitening import covariance_of

_MAX_ROUNDS = 60
_RUNGS = 40
_DAMPING = 0.8
_MAX_ONSAGER = 0.95
_MIN_ACTIVITY = 1e-3  # Codewords less likely than this are screened out.
_SETTLED = 0.01


def amp_mmv(slot: ComplexArray, codebook: Codebook, users: int | None) -> Detection:
    """Run AMP with a row-wise denoiser, then fit the likely codewords by least squares."""
    whole, length = slot, len(slot)
    if slot.shape[1] > length // 4 + 1:  # A short slot cannot measure the noise of more beams.
        slot = slot @ _eigenbeams(slot)[0][:, -(length // 4 + 1) :]
    antennas = slot.shape[1]
    indices, rows = np.zeros(0, np.intp), np.zeros((0, antennas), np.complex64)
    activity = np.zeros(0)
    residual, previous = slot, np.inf
    for _ in range(_MAX_ROUNDS):
        basis, noise = _eigenbeams(residual)
        beams = residual @ basis
        energy = codebook.energy((beams / np.sqrt(noise)).astype(np.complex64))
        new = best_outside(energy, indices, length // 2 + 1, 0.0)
        indices = np.concatenate([indices, new])
        rows = np.concatenate([rows, np.zeros((len(new), antennas), np.complex64)])
        words = codebook.codewords(indices)
        expected = max(activity.sum(), length / 8) if users is None else users
        sparsity = float(np.clip(expected, 0.5, codebook.size / 2)) / codebook.size
        observed = rows @ basis + words.conj() @ beams / length
        mean, variance, activity = denoise(observed, noise, sparsity, _ladder(observed, noise))
        onsager = np.minimum(variance.sum(axis=0) / noise / length, _MAX_ONSAGER)
        kept = largest(activity, 2 * length, _MIN_ACTIVITY)
        back = basis.conj().T
        rows = (rows + _DAMPING * (mean @ back - rows))[kept].astype(np.complex64)
        memory = (beams * (1 - _DAMPING + _DAMPING * onsager)).astype(np.complex64) @ back
        update = slot - words[kept].T @ (mean[kept] @ back).astype(np.complex64)
        residual = _DAMPING * update + memory
        indices, activity = indices[kept], activity[kept]
        level = float(np.log(noise).mean())
        if abs(level - previous) < _SETTLED:
            break
        previous = level
    return confirm(whole, codebook, indices[activity > 0.1], users)


def denoise(
    observed: ComplexArray, noise: FloatArray, sparsity: float, ladder: FloatArray
) -> tuple[ComplexArray, FloatArray, FloatArray]:
    """The posterior of rows that are seen in Gaussian noise.

    Args:
        observed: (rows, beams).
        noise: (beams,) noise variance.
        sparsity: Prior probability that a row is not zero.
        ladder: (rungs,) equally likely variances of such a row's entries.

    Returns:
        Each entry's mean and variance, and each row's probability of not being zero.
    """
    energy = power(observed).astype(np.float64)
    shrink = ladder[:, None] / (ladder[:, None] + noise)
    evidence = energy @ (shrink / noise).T - np.log1p(ladder[:, None] / noise).sum(axis=1)
    evidence += np.log(sparsity / (1 - sparsity) / len(ladder))
    weights = softmax(np.pad(evidence, ((0, 0), (0, 1))), axis=1)[:, :-1]
    gain = weights @ shrink
    variance = gain * noise + np.maximum(weights @ shrink**2 - gain**2, 0) * energy
    return gain * observed, variance, weights.sum(axis=1)


def _eigenbeams(residual: ComplexArray) -> tuple[ComplexArray, FloatArray]:
    """A basis in which the residual is uncorrelated, and the variance it adds to a row there.

    The prior is the same in any basis, so AMP is free to work in this one.
    """
    length = len(residual)
    spread, basis = np.linalg.eigh(covariance_of(residual))
    # Textbook AMP gives all beams the mean, and counts a near user's leak once for each antenna.
    floor = max(spread.mean(), 1e-20)
    return basis.astype(np.complex64), np.maximum(spread, floor) / length**2


def _ladder(observed: ComplexArray, noise: FloatArray) -> FloatArray:
    """Variances from just above the quietest beam's noise to the strongest row's power."""
    low = float(noise.min())
    return np.geomspace(low, max(power(observed).mean(axis=1).max(initial=0), 2 * low), _RUNGS)
