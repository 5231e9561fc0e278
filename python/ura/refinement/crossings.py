"""Untangling two users whose channels pass close to each other during the frame.

Their tracks can trade places at the crossing. Moving one chunk at a time never mends that, because
each chunk fits its wrong neighbours, so whole runs of slots are exchanged here.
"""

import numpy as np

from ura.numerics.arrays import BoolArray, IndexArray, row_energy
from ura.refinement.likelihood import LENIENCY, inner_products
from ura.refinement.motion import Habits, forecast
from ura.refinement.tracks import Sightings, ownership, read

MAX_PAIRS = 16
NEAR = 1.0
"""Tracks are near if their squared distance is under this many times the weaker power."""


def _runs(slots: int) -> BoolArray:
    """(runs, slots) masks: none at first, then every tail, and every run of one or two slots."""
    spans = {(0, 0)}
    for first in range(1, slots):
        spans |= {(first, slots), (first, first + 1), (first, min(first + 2, slots))}
    starts, ends = np.array(sorted(spans)).T
    return (np.arange(slots) >= starts[:, None]) & (np.arange(slots) < ends[:, None])


def uncross(tracks: IndexArray, slots: list[Sightings], habits: Habits) -> IndexArray:
    """Exchange runs of chunks between near tracks wherever that makes the pair likelier."""
    rows = np.flatnonzero((ownership(tracks) == 1).all(1))
    if len(rows) < 2:
        return tracks
    paths = read(tracks[rows], slots).channels.reshape(len(rows), -1)
    energies = row_energy(paths)
    distances = energies[:, None] + energies - 2 * inner_products(paths, paths).real
    firsts, seconds = np.nonzero(
        np.triu(distances < NEAR * np.minimum.outer(energies, energies), 1)
    )
    nearest = np.argsort(distances[firsts, seconds] / energies[firsts])[:MAX_PAIRS]

    tracks, runs = tracks.copy(), _runs(len(slots))
    for first, second in zip(rows[firsts[nearest]], rows[seconds[nearest]]):
        one, other = tracks[first], tracks[second]
        trials = np.concatenate([np.where(runs, other, one), np.where(runs, one, other)])
        readings = read(trials, slots, np.ones(trials.shape, bool))
        evidence = forecast(readings, habits).evidence.reshape(2, -1).sum(0)
        best = evidence.argmax()
        if evidence[best] > evidence[0] + LENIENCY:
            tracks[first], tracks[second] = trials[best], trials[best + len(runs)]
    return tracks
