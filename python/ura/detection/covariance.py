"""Covariance-based maximum likelihood by coordinate descent (Haghighatshoar, Jung and Caire).

Each antenna is taken to see a Gaussian vector of covariance Σ = noise·I + Σⱼ gainⱼ·aⱼaⱼᴴ. With
s = aᴴΣ⁻¹a and q the mean over antennas of |aᴴΣ⁻¹y|², the best step for one gain is (q - s) / s².
Near and far users differ by up to 86 dB, so Σ⁻¹ is kept in double precision.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from ura import limits
from ura.codebooks import Codebook
from ura.detection.base import Detection
from ura.detection.screening import energy_threshold
from ura.detection.significance import best_outside, confirm
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, largest, row_energy

_MAX_ROUNDS = 30
_BLOCK = 32  # Coordinates that share one update of Σ⁻¹.
_MIN_NOISE = 1e-10  # Of the slot's power. Below it, Σ is singular to double precision.
_FALSE_ALARMS = 4.0  # In a slot, while the noise is being learnt.
_NOISE_KEPT = 0.4  # The share of that noise which doubtful codewords must leave.
_SETTLED = 0.015  # Gain in log likelihood, per sample, of a round that has converged.


@dataclass(frozen=True, eq=False)
class Gains:
    """The codewords whose estimated power is not zero, most certain first.

    Attributes:
        detection: Their indices, and channels estimated with the others suppressed.
        gains: (found,) power per sample and antenna.
        sinr: (found,) that power over the noise and interference in its channel estimate.
    """

    detection: Detection
    gains: FloatArray
    sinr: FloatArray


def covariance(slot: ComplexArray, codebook: Codebook, users: int | None) -> Detection:
    """Find the codewords by covariance matching, then their channels by least squares."""
    level = energy_threshold(slot.shape[1], codebook.size, _FALSE_ALARMS)
    found = estimate_gains(slot, codebook, level).detection.indices
    return confirm(slot, codebook, found[:users], users)


def estimate_gains(slot: ComplexArray, codebook: Codebook, level: float) -> Gains:
    """Maximise the likelihood over the noise and the gains.

    The noise starts at the slot's whole power and falls as users are found, strongest first. Each
    round screens the whole codebook once, and descends on the support and the best of the rest.

    Args:
        level: A codeword has a gain only while 1 + its SINR exceeds this. 1 is plain ML.
    """
    length, antennas = slot.shape
    if length > limits.MAX_COVARIANCE_SLOT_LENGTH:
        raise UraError(
            f"covariance detection takes a slot_length of at most "
            f"{limits.MAX_COVARIANCE_SLOT_LENGTH}, not {length}"
        )
    samples = slot.astype(np.complex128)
    noise = float(row_energy(samples).mean()) / antennas or 1.0
    least_noise = _MIN_NOISE * noise
    indices, gains = np.zeros(0, np.intp), np.zeros(0)
    words = np.zeros((0, length), np.complex128)
    precision: ComplexArray = np.eye(length, dtype=np.complex128) / noise
    bar = max(level, energy_threshold(antennas, codebook.size, _FALSE_ALARMS))
    profile, previous, last_stage = None, np.inf, False
    for _ in range(_MAX_ROUNDS):
        room = min(length // 2 + 1, 3 * length - len(indices))
        new = _screen(samples, codebook, precision, profile, indices, room, bar)
        indices, gains = np.concatenate([indices, new]), np.concatenate([gains, np.zeros(len(new))])
        words = np.concatenate([words, codebook.codewords(new)])
        for first in range(0, len(indices), _BLOCK):
            block = slice(first, first + _BLOCK)
            precision -= _descend(samples, words[block], gains[block], precision, bar)
        kept = largest(gains, len(gains))
        indices, gains, words = indices[kept], gains[kept], words[kept]
        # The likelihood is stationary in the noise where this ratio is 1.
        ratio = row_energy(precision @ samples).sum() / antennas / precision.trace().real
        noise = max(noise * float(ratio), least_noise)
        whitener = _whitener(words, gains, noise)
        precision = whitener.conj().T @ whitener
        misfit = row_energy(whitener @ samples).mean() / antennas
        cost = misfit - 2 * np.log(whitener.diagonal().real).mean()
        if previous - cost < _SETTLED:
            crowded = 2 * len(indices) > length
            if last_stage or (bar == level and not crowded):
                break
            # Only now do doubtful codewords get in. Left free, they would take up all the noise.
            bar, least_noise, last_stage = level, max(_NOISE_KEPT * noise, least_noise), True
            if crowded:  # Then s differs much between codewords, which is worth one long scan.
                profile = codebook.energy(whitener.conj().T.astype(np.complex64))
                profile = np.maximum(profile / profile.mean(), 1e-6)
        previous = cost
    filters = words.conj() @ precision
    s = np.einsum("ij,ij->i", filters, words).real
    variances = np.maximum(1 / s - gains, noise / length)
    order = np.argsort(-gains / variances)
    channels = (filters @ samples / s[:, None]).astype(np.complex64)
    detection = Detection(indices[order], channels[order], variances[order], noise)
    return Gains(detection, gains[order], (gains / variances)[order])


def _screen(
    samples: ComplexArray,
    codebook: Codebook,
    precision: ComplexArray,
    profile: FloatArray | None,
    support: IndexArray,
    count: int,
    level: float,
) -> IndexArray:
    """The codewords outside the support with the largest q / s. Only q is cheap for them all.

    Args:
        profile: (size,) a recent s of every codeword over its mean, or None to take them as equal.
    """
    mean_s = precision.trace().real
    whitened = precision @ samples / np.sqrt(samples.shape[1] * mean_s)
    q = codebook.energy(whitened.astype(np.complex64))
    near = best_outside(q if profile is None else q / profile, support, 3 * count, 1.0)
    words = codebook.codewords(near)
    filters = words.conj() @ (precision / mean_s).astype(np.complex64)
    s = np.einsum("ij,ij->i", filters, words).real
    return near[largest(q[near] / np.maximum(s, 1e-6), count, level)]


def _descend(
    samples: ComplexArray,
    words: ComplexArray,
    gains: FloatArray,
    precision: ComplexArray,
    level: float,
) -> ComplexArray:
    """Step each of a few gains in turn, in place, and return what Σ⁻¹ loses by it."""
    count, antennas = len(words), samples.shape[1]
    filters = words.conj() @ precision
    # Row j holds aⱼᴴΣ⁻¹ times the block's words, times the samples, and in terms of `filters`.
    table = np.concatenate([filters @ words.T, filters @ samples, np.eye(count)], axis=1)
    rows, weights = np.zeros_like(table), np.zeros(count)
    for j, gain in enumerate(gains.tolist()):
        row = table[j]
        s = row.item(j).real
        q = blas.dznrm2(row, antennas, count) ** 2 / antennas
        if s <= 0:
            continue
        step = (q - s) / s**2 if q > level * s * max(1 - gain * s, 0) else -gain
        step = max(step, -gain)
        if step and 1 + step * s > 0:
            gains[j] = gain + step
            rows[j], weights[j] = row, step / (1 + step * s)
            blas.zgerc(-weights[j], rows[j], rows[j, :count], a=table.T, overwrite_a=1)
    updates = rows[:, -count:] @ filters
    return (updates.conj().T * weights) @ updates


def _whitener(words: ComplexArray, gains: FloatArray, noise: float) -> ComplexArray:
    """Triangular F with FᴴF = Σ⁻¹, free of the rounding that the steps gathered."""
    covariance = noise * np.eye(words.shape[1], dtype=np.complex128, order="F")
    if len(words):
        scaled = words.T * np.sqrt(gains)
        covariance = blas.zherk(1.0, scaled, 1.0, covariance, lower=1, overwrite_c=1)
    factor = lapack.zpotrf(covariance, lower=1, overwrite_a=1)[0]
    return lapack.ztrtri(factor, lower=1, overwrite_c=1)[0]
