"""Joining the slots' codewords into messages by clustering their channels."""

from collections.abc import Sequence

import numpy as np

from ura.detection.base import Detection
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, row_energy
from ura.stitching.assignment import GAP, assign
from ura.stitching.mixture import fit_mixture, kmeans_plus_plus

# Clusters start a tenth of a channel's length wide, so that a moving user is not split at once.
_FIRST_WIDTH = 0.1
# Log odds against a point belonging to no cluster.
_STRANGER_ODDS = 5.0
# Collisions alone leave up to this share of the clusters a channel short or over.
_UNEVEN_SHARE = 0.03
# Refinement mends so many more.
_ROUGH_SHARE = 0.5


def normalise(channels: ComplexArray, variances: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Channels as real points of unit length, so that weak users do not cluster together.

    The log of the gain is kept as one more coordinate. It has the same error as the others, and it
    tells users apart when antennas are few.

    Returns:
        (count, 2 * antennas + 1) points, and (count,) their error variances per coordinate.
    """
    energies = row_energy(channels) + np.float32(1e-30)
    directions = (channels / np.sqrt(energies)[:, None]).astype(np.complex64).view(np.float32)
    gains = np.log(energies) / 2
    points = np.column_stack([directions, gains - np.median(gains)])
    return points.astype(np.float32), np.minimum(variances / energies / 2, 1).astype(np.float32)


def stitch(
    detections: Sequence[Detection], users: int | None = None, rough: bool = False
) -> IndexArray:
    """Cluster the channels of all slots, then assign each slot's to the clusters.

    Args:
        users: Number of clusters. If None, the upper median of the slots' counts.
        rough: Skip EM where one slot's channels fit nearly all points. That now and then costs a
            tenth of the users, so it is only for tracks that will be refined.

    Returns:
        (tracks, slots) codeword index, or GAP where the slot had none for the track.
    """
    counts = np.array([len(found.indices) for found in detections])
    clusters = min(users or np.sort(counts)[len(counts) // 2], counts.max())
    channels = np.concatenate([found.channels for found in detections])
    if not clusters:
        return np.zeros((0, len(counts)), np.intp)
    points, variances = normalise(channels, np.concatenate([d.variances for d in detections]))
    starts = np.concatenate([[0], counts.cumsum()])

    # k-means++ alone often puts two means on one user, which EM cannot undo. The channels of the
    # cleanest full slot are one to a user already. If those do not gather one channel from each
    # slot, k-means++ is tried too, and the better fit wins.
    blurs = [block.max(initial=0) for block in np.split(variances, starts[1:-1])]
    best = np.argmin(np.where(counts >= clusters, blurs, np.inf))
    spread = _FIRST_WIDTH**2 / points.shape[1]
    mixture = fit_mixture(
        points, variances, points[starts[best] :][:clusters], spread, trusting=rough
    )
    sizes = np.bincount(mixture.log_membership.argmax(1), minlength=clusters)
    if np.mean(sizes != len(counts)) > (_ROUGH_SHARE if rough else _UNEVEN_SHARE):
        picked = kmeans_plus_plus(points, clusters, np.random.default_rng(0))
        rival = mixture.log_likelihood
        second = fit_mixture(points, variances, points[picked], spread, rival=rival)
        mixture = second if second.log_likelihood > rival else mixture

    # A point that fits no cluster, such as a collision, is equally at home in all. Otherwise it
    # would push its nearest cluster's own point out, and that one the next.
    dimensions = points.shape[1]
    stranger = -dimensions / 2 * (np.log(2 * np.pi * points.var(0).mean() + 1e-12) + 1)
    joint = mixture.log_membership + mixture.log_densities[:, None]
    joint = np.maximum(joint, stranger - np.log(clusters) - _STRANGER_ODDS)
    rows = np.column_stack([assign(block) for block in np.split(joint, starts[1:-1])])
    present = rows != GAP
    rows = np.where(present, rows + starts[:-1], 0)
    indices = np.concatenate([found.indices for found in detections])
    return np.where(present, indices[rows], GAP)
