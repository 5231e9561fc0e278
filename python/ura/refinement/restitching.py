"""Stitching again, on the better channel estimates that cancellation gives."""

import numpy as np

from ura.arrays import IndexArray
from ura.codebooks import Codebook
from ura.refinement.likelihood import chunk_bar
from ura.refinement.linking import relink
from ura.refinement.motion import Habits
from ura.refinement.sharing import share
from ura.refinement.tracks import Sightings
from ura.refinement.verdict import Verdict, judge

_FRESH_PASSES = 3


def _mend(
    tracks: IndexArray, slots: list[Sightings], habits: Habits, codebook: Codebook
) -> IndexArray:
    bar = chunk_bar(codebook.size)
    return share(relink(tracks, slots, habits, bar), slots, habits, bar)


def restitch(
    tracks: IndexArray, slots: list[Sightings], habits: Habits, codebook: Codebook, stuck: bool
) -> tuple[IndexArray, Verdict]:
    """Mend the tracks, and judge them.

    A track made of several users' chunks looks like one user on the move, and the drift that it
    learns then protects its mistakes. So where mending is `stuck`, the tracks are also built afresh
    with no drift allowed, and that table wins unless it holds fewer messages.
    """
    tracks = _mend(tracks, slots, habits, codebook)
    verdict = judge(tracks, slots, habits, codebook)
    if not stuck or not verdict.pieces.any():
        return tracks, verdict
    still = Habits(0.0, habits.max_turn, uniform=True)
    fresh = tracks[:0]
    for _ in range(_FRESH_PASSES):
        fresh = _mend(fresh, slots, still, codebook)
    second = judge(fresh, slots, still, codebook)
    if np.count_nonzero(second.accepted) >= max(np.count_nonzero(verdict.accepted), 1):
        return fresh, second
    return tracks, verdict
