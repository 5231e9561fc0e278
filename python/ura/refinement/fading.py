"""The ways in which a channel may change from slot to slot, and how well each fits a track.

Each model is a Gaussian process over the slots, the same on every antenna. Its covariance is the
track's gain times BᵀB + jitter · I, for a few smooth rows B. One model is a still channel. Most are
Clarke's fading at some speed: that is band-limited, so all other slots predict a slot far better
than its neighbours alone do. The rest are still but for a jitter, such as a radio's gain steps.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import j0

from ura.numerics.arrays import FloatArray, IndexArray
from ura.numerics.compiled import compiled

_SPEEDS = np.array([0.003, 0.01, 0.03, 0.07, 0.13, 0.21, 0.32, 0.46, 0.64, 0.86, 1.12, 1.45])
_STILL_JITTERS = np.array([1e-6, 2e-5, 3e-4, 3e-3, 0.02, 1.0])
# A slot's mean of a moving channel depends a little on the codeword's envelope.
_JITTER_OF_MOTION = 2e-4

SPEEDS = np.concatenate([[0], _SPEEDS, 0 * _STILL_JITTERS])
"""Each model's largest Doppler shift, in radians a slot. Model 0 is still."""
JITTERS = np.concatenate([[0], _JITTER_OF_MOTION * _SPEEDS**2, _STILL_JITTERS])
"""The share of the power that is new in every slot. In the last model, that is all of it."""
DRIFTS = 2 * (1 - (1 - JITTERS) * j0(SPEEDS))
"""The mean squared step from one slot to the next, over the gain."""


@lru_cache(maxsize=8)
def _bases(slots: int) -> tuple[FloatArray, IndexArray]:
    """Each model's (models, slots, slots) rows B, strongest first, and how many of them matter."""
    lags = np.subtract.outer(np.arange(slots), np.arange(slots))
    values, vectors = np.linalg.eigh(j0(SPEEDS[:, None, None] * lags))
    values = np.maximum(values[:, ::-1], 0) * (1 - JITTERS[:, None])
    rows = vectors.swapaxes(1, 2)[:, ::-1] * np.sqrt(values)[:, :, None]
    return np.ascontiguousarray(rows), (values > JITTERS[:, None] / 2 + 1e-12).sum(1)


def weigh(parts: FloatArray, variances: FloatArray, gains: FloatArray) -> FloatArray:
    """(tracks, models) log likelihood ratio of each track's readings, against noise.

    Args:
        parts: (tracks, slots, 2 * antennas) the readings' real and imaginary parts.
        variances: (tracks, slots) their errors per antenna; infinite where there is none.
        gains: (tracks, models) the power per antenna to assume. With 0, a model is not tried.
    """
    evidence = np.full(gains.shape, -np.inf)
    _weigh(parts, variances, gains, *_bases(parts.shape[1]), JITTERS, evidence)
    return evidence


def predict(
    parts: FloatArray, variances: FloatArray, gains: FloatArray, models: IndexArray
) -> tuple[FloatArray, FloatArray]:
    """Each slot's mean and variance given the others, for (tracks,) gains and models."""
    means, spreads = np.empty_like(parts), np.empty_like(variances)
    _predict(parts, variances, gains, models, *_bases(parts.shape[1]), JITTERS, means, spreads)
    return means, spreads


@compiled
def _weigh(
    parts: FloatArray,
    variances: FloatArray,
    gains: FloatArray,
    bases: FloatArray,
    ranks: IndexArray,
    jitters: FloatArray,
    evidence: FloatArray,
) -> None:
    tracks, slots, width = parts.shape
    weights, shapes, sums = np.empty(slots), np.empty((slots, slots)), np.empty((slots, width))
    for track in range(tracks):
        for model in range(len(ranks)):
            gain = gains[track, model]
            if gain == 0:
                continue
            total = np.float64(0)
            for slot in range(slots):
                noise, jitter = variances[track, slot], gain * jitters[model]
                weights[slot] = 1 / (noise + jitter)
                if jitter > 0 and weights[slot] > 0:
                    energy = np.float64(0)
                    for part in range(width):
                        energy += np.float64(parts[track, slot, part]) ** 2
                    total += energy * jitter / noise * weights[slot]
                    total -= width / 2 * math.log1p(jitter / noise)
            total += _regress(parts[track], weights, bases[model], ranks[model], gain, shapes, sums)
            evidence[track, model] = total


@compiled
def _predict(
    parts: FloatArray,
    variances: FloatArray,
    gains: FloatArray,
    models: IndexArray,
    bases: FloatArray,
    ranks: IndexArray,
    jitters: FloatArray,
    means: FloatArray,
    spreads: FloatArray,
) -> None:
    """Fit all of a track's readings, and take each one's own pull out of the fit at its slot."""
    tracks, slots, width = parts.shape
    weights, shapes, sums = np.empty(slots), np.empty((slots, slots)), np.empty((slots, width))
    mean = np.empty(width)
    for track in range(tracks):
        gain, model = gains[track], models[track]
        for slot in range(slots):
            weights[slot] = 1 / (variances[track, slot] + gain * jitters[model])
        _regress(parts[track], weights, bases[model], ranks[model], gain, shapes, sums)
        for slot in range(slots):
            spread = 0.0
            for row in range(ranks[model]):
                spread += shapes[row, slot] ** 2
            pull = spread * weights[slot]
            growth = 1 / max(1 - pull, 1 / (1 + gain * weights[slot]))
            for part in range(width):
                mean[part] = -pull * parts[track, slot, part]
            for row in range(ranks[model]):
                for part in range(width):
                    mean[part] += shapes[row, slot] * sums[row, part]
            for part in range(width):
                means[track, slot, part] = mean[part] * growth
            spreads[track, slot] = spread * growth + gain * jitters[model]


@compiled
def _regress(
    parts: FloatArray,
    weights: FloatArray,
    basis: FloatArray,
    rank: int,
    gain: float,
    shapes: FloatArray,
    sums: FloatArray,
) -> float:
    """Fit one track's readings of the given precisions, and give the log likelihood ratio.

    The first `rank` rows of `shapes` are set to the basis, mixed so that their coefficients are
    independent and of unit variance given the readings. `sums` gets the coefficients' means.
    """
    slots, width = parts.shape
    evidence, volume = 0.0, 1.0
    for row in range(rank):
        pivot = 0.0
        for slot in range(slots):
            shapes[row, slot] = basis[row, slot]
            pivot += weights[slot] * basis[row, slot] ** 2
        for earlier in range(row):
            overlap = 0.0
            for slot in range(slots):
                overlap += weights[slot] * basis[row, slot] * shapes[earlier, slot]
            for slot in range(slots):
                shapes[row, slot] -= overlap * shapes[earlier, slot]
            pivot -= overlap**2
        pivot = max(pivot, 0.0) + 1 / gain
        volume *= gain * pivot
        for part in range(width):
            sums[row, part] = 0
        for slot in range(slots):
            shapes[row, slot] /= math.sqrt(pivot)
            for part in range(width):
                sums[row, part] += weights[slot] * shapes[row, slot] * parts[slot, part]
        for part in range(width):
            evidence += sums[row, part] ** 2
    return evidence - width / 2 * math.log(volume)
