"""A mixture of spherical Gaussians, fitted by EM to points that carry their own error variances."""

from dataclasses import dataclass

import numpy as np

from ura.numerics.arrays import FloatArray, IndexArray

MAX_ITERATIONS = 12
TOLERANCE = 0.05
"""EM stops when the log likelihood gains less than this per point."""
DECIDED = 0.99
"""It also stops when this share of the points stay in their clusters, and fit no other."""
NEAR = 2.5
"""A point is near a mean within this many times the variance that is expected of it."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """A fitted mixture.

    Attributes:
        means: (clusters, dimensions).
        spreads: (clusters,) variance per dimension, beyond the points' own.
        log_membership: (points, clusters) log posterior that a point belongs to a cluster.
        log_densities: (points,) log density of the mixture at each point.
    """

    means: FloatArray
    spreads: FloatArray
    log_membership: FloatArray
    log_densities: FloatArray

    @property
    def log_likelihood(self) -> float:
        """Mean over the points."""
        return float(self.log_densities.mean())


def _squared_distances(points: FloatArray, means: FloatArray) -> FloatArray:
    distances = points @ (-2 * means.T)
    distances += np.einsum("ij,ij->i", points, points)[:, None]
    distances += np.einsum("ij,ij->i", means, means)
    return np.maximum(distances, 0, out=distances)


def kmeans_plus_plus(points: FloatArray, clusters: int, rng: np.random.Generator) -> IndexArray:
    """Pick rows of `points`, each with odds of its squared distance from those picked before."""
    norms = np.einsum("ij,ij->i", points, points)
    doubled = -2 * points
    nearest = np.full(len(points), 4 * norms.max() + 1, points.dtype)
    picked = np.empty(clusters, np.intp)
    for number, draw in enumerate(rng.random(clusters)):
        odds = nearest.cumsum()
        row = picked[number] = min(odds.searchsorted(draw * odds[-1]), len(points) - 1)
        np.minimum(nearest, abs(doubled @ points[row] + (norms + norms[row])), out=nearest)
    return picked


def fit_mixture(
    points: FloatArray,
    variances: FloatArray,
    means: FloatArray,
    spread: float,
    *,
    shrinkage: float = 2.0,
    floor: float = 1e-6,
    iterations: int = MAX_ITERATIONS,
    tolerance: float = TOLERANCE,
    rival: float = -np.inf,
    trusting: bool = False,
) -> Mixture:
    """Run EM from the given means.

    A full covariance would be singular with one point a slot, so each cluster has one variance,
    pulled toward the median cluster's.

    Args:
        points: (points, dimensions).
        variances: (points,) each point's error variance per dimension.
        means: (clusters, dimensions) to start from.
        spread: Every cluster's variance to start from.
        shrinkage: How many points' worth of pull the median cluster has.
        floor: Added to every cluster's variance.
        rival: A log likelihood to beat. EM gives up once its pace cannot reach it.
        trusting: Keep the given means if nearly every point is near one, and fits no other.
    """
    dimensions = points.shape[1]
    spreads = np.full(1, spread, points.dtype)  # One for all, which spares most logarithms.
    weights = np.full(len(means), 1 / len(means), points.dtype)
    distances = _squared_distances(points, means)
    previous, nearest = -np.inf, np.full(len(points), -1)
    for done in range(iterations + 1):
        precisions = 1 / (variances[:, None] + spreads)
        log_joint = distances * (-0.5 * precisions)
        log_joint += dimensions / 2 * np.log(precisions)
        log_joint += np.log(weights)
        last, nearest = nearest, log_joint.argmax(1)
        peaks = np.take_along_axis(log_joint, nearest[:, None], 1)
        log_joint -= peaks
        membership = np.exp(np.maximum(log_joint, -30))
        totals = membership.sum(1, keepdims=True)
        densities = (peaks + np.log(totals))[:, 0] - dimensions / 2 * np.log(2 * np.pi)
        likelihood = float(densities.mean())
        gain = likelihood - previous
        stayed = nearest == last
        if trusting and not done:
            stayed = (distances.min(1, keepdims=True) * precisions)[:, 0] < NEAR * dimensions
        decided = np.mean(stayed & (totals[:, 0] < 1.001)) > DECIDED
        if done == iterations or decided or gain < tolerance or likelihood + gain < rival:
            break
        previous = likelihood

        membership /= totals
        counts = membership.sum(0)
        weights = counts / len(points)
        precisions = precisions * membership
        means = precisions.T @ points / precisions.sum(0)[:, None]
        distances = _squared_distances(points, means)
        scatter = np.einsum("ij,ij->j", membership, distances) / dimensions
        excess = np.maximum(scatter - variances @ membership, 0)
        typical = float(np.median(excess / counts))
        spreads = (excess + shrinkage * typical) / (counts + shrinkage) + floor
    return Mixture(means, np.resize(spreads, len(means)), log_joint - np.log(totals), densities)
