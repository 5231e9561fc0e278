"""Starting tracks for users too faint to stand out in any one slot."""

from itertools import combinations

import numpy as np

from ura.numerics.arrays import IndexArray, row_energy
from ura.refinement.cancellation import Canceller
from ura.refinement.tracks import Readings
from ura.stitching import GAP

# In a long frame, each slot is paired with only so many of those after it.
_REACH = 5


def pair_up(
    canceller: Canceller, candidates: list[IndexArray], count: int
) -> tuple[IndexArray, Readings]:
    """Find pairs of codewords, in different slots, whose channels add up coherently.

    Args:
        candidates: Each slot's codewords with the most energy in the residual.
        count: Most pairs to return.

    Returns:
        Tracks of two chunks, best first and with no chunk in common, and their readings.
    """
    slots = len(candidates)
    probes = list(canceller.map_slots(canceller.probe, range(slots), candidates))
    points = [
        (channels / np.float32(np.sqrt(noise))).view(np.float32) for channels, noise in probes
    ]
    halves = [row_energy(rows) / 2 for rows in points]
    lefts = [np.column_stack([rows, np.ones_like(half)]) for rows, half in zip(points, halves)]
    rights = [np.column_stack([rows, half]) for rows, half in zip(points, halves)]

    def best_partners(pair: tuple[int, int]) -> np.ndarray:
        first, second = pair
        scores = lefts[first] @ rights[second].T
        rows, partners = np.arange(len(scores)), scores.argmax(1)
        summed = scores[rows, partners] + halves[first]
        return np.column_stack(np.broadcast_arrays(summed, first, rows, second, partners))

    usable = [slot for slot in range(slots) if len(candidates[slot])]
    pairs = [(a, b) for a, b in combinations(usable, 2) if b - a <= _REACH]
    found = np.concatenate([np.zeros((0, 5)), *canceller.map_slots(best_partners, pairs)])
    used: set[tuple[int, int]] = set()
    seeds = []
    for first, row, second, partner in found[np.argsort(-found[:, 0]), 1:].astype(int).tolist():
        ends = (first, row), (second, partner)
        if used.isdisjoint(ends):
            used.update(ends)
            seeds.append(ends)
            if len(seeds) == count:
                break

    tracks = np.full((len(seeds), slots), GAP, np.intp)
    channels = np.zeros((*tracks.shape, probes[0][0].shape[1]), np.complex64)
    variances = np.full(tracks.shape, np.inf)
    for number, ends in enumerate(seeds):
        for slot, row in ends:
            tracks[number, slot] = candidates[slot][row]
            channels[number, slot], variances[number, slot] = probes[slot][0][row], probes[slot][1]
    return tracks, Readings(channels, variances)
