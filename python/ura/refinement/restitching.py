"""Stitching again, on the better channel estimates that cancellation gives."""

import numpy as np

from ura.codebooks import Codebook
from ura.numerics.arrays import IndexArray
from ura.refinement.crossings import uncross
from ura.refinement.likelihood import chunk_bar
from ura.refinement.linking import relink
from ura.refinement.motion import Habits, crowd_drift
from ura.refinement.sharing import share
from ura.refinement.tracks import Sightings, read
from ura.refinement.verdict import Verdict, judge

KEEP_SURPLUS = -5.0
"""A track with less surplus than this is dropped. About ten a slot survive by chance."""
MAX_PIECES = 128
"""With more pieces than this the trouble is the load, and stitching another way will not help."""
MAX_FRESH_TRACKS = 320
_FRESH_PASSES = 3


def _mend(
    tracks: IndexArray, slots: list[Sightings], habits: Habits, codebook: Codebook
) -> IndexArray:
    bar = chunk_bar(codebook.size)
    return share(relink(tracks, slots, habits, bar), slots, habits, bar)


def _few_pieces(verdict: Verdict) -> bool:
    return 0 < np.count_nonzero(verdict.pieces) <= MAX_PIECES


def restitch(
    tracks: IndexArray, slots: list[Sightings], max_turn: float, codebook: Codebook, stuck: bool
) -> tuple[IndexArray, Habits]:
    """Mend the tracks, and drop those that look like noise.

    A track made of several users' chunks looks like one user on the move, and the drift that it
    learns then protects its mistakes. So where mending is `stuck`, the tracks are also built afresh
    with no drift allowed, and that table wins unless it holds fewer messages.

    Returns:
        The tracks, and the habits under which they hold.
    """
    habits = Habits(crowd_drift(read(tracks, slots), max_turn), max_turn)
    tracks = uncross(_mend(tracks, slots, habits, codebook), slots, Habits(0.0, max_turn))
    verdict = judge(tracks, slots, habits, codebook)
    if stuck and _few_pieces(verdict) and len(tracks) <= MAX_FRESH_TRACKS:
        still = Habits(0.0, max_turn, uniform=True)
        fresh = tracks[:0]
        for _ in range(_FRESH_PASSES):
            fresh = _mend(fresh, slots, still, codebook)
        second = judge(fresh, slots, still, codebook)
        if second.accepted.sum() >= max(verdict.accepted.sum(), 1):
            tracks, habits, verdict = fresh, still, second
    return tracks[verdict.surplus > KEEP_SURPLUS], habits


def join_loosely(
    tracks: IndexArray, slots: list[Sightings], habits: Habits, codebook: Codebook
) -> tuple[IndexArray, Verdict]:
    """Judge the tracks, after a last try at joining pieces as users who move unlike the crowd."""
    verdict = judge(tracks, slots, habits, codebook)
    if _few_pieces(verdict):
        free = Habits(habits.drift, habits.max_turn)
        joined = relink(tracks, slots, free, chunk_bar(codebook.size), loose=True)
        second = judge(joined, slots, free, codebook)
        if second.accepted.sum() > verdict.accepted.sum():
            return joined, second
    return tracks, verdict
