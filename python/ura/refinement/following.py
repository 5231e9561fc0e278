"""Looking for a track's chunk by pointing a beam at its user and searching the whole codebook."""

import numpy as np

from ura.codebooks import Codebook
from ura.codebooks.shifted import SAME_SHIFT, ShiftedCodebook
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray, is_in, row_energy
from ura.refinement import likelihood
from ura.refinement.motion import forecast
from ura.refinement.state import State
from ura.refinement.tracks import Readings, lengths
from ura.refinement.verdict import DOUBT
from ura.stitching import GAP

ROUND_TRACKS = 400
"""Tracks followed in a round."""
CHUNK_COST = 0.25
"""What fitting one chunk for a round counts as, in beams scanned."""
_SHORTLIST = 3
_BATCH_BEAMS = 8


def fill_gaps(state: State) -> None:
    """Follow the unfinished tracks, longest and strongest first."""
    tracks, readings = state.tracks.copy(), state.outlook.readings
    state.effort.work += CHUNK_COST * lengths(tracks).sum()
    if not len(rows := np.flatnonzero((tracks == GAP).any(1))):
        return
    strengths = row_energy(readings.channels[rows]).sum(1)
    rows = rows[np.lexsort((-strengths, -lengths(tracks[rows])))]
    rows = state.effort.untried(tracks, rows, ROUND_TRACKS, state.noise.level)
    tracks[rows] = follow(state, tracks[rows], readings[rows], tracks)
    state.tracks = tracks


def find_rivals(state: State) -> None:
    """Follow each complete track again in its most doubtful slot, and add what that finds.

    A chunk that was picked when its track was short may not be the best now.
    """
    presence, outlook = state.verdict.presence, state.verdict.outlook
    doubtful = presence.min(1) < np.log(state.codebook.size) + DOUBT
    whole = (outlook.tracks != GAP).all(1) & (outlook.readings.present.sum(1) > 1)
    if not len(rows := np.flatnonzero(doubtful & whole)):
        return
    rows = state.effort.untried(outlook.tracks, rows, ROUND_TRACKS, state.noise.level)
    cut = np.arange(len(rows)), presence[rows].argmin(1)
    shorter, readings = outlook.tracks[rows], outlook.readings[rows]
    shorter[cut], readings.channels[cut], readings.variances[cut] = GAP, 0, np.inf
    rivals = np.where(shorter == GAP, follow(state, shorter, readings, outlook.tracks), GAP)
    state.tracks = np.vstack([state.tracks, rivals[lengths(rivals) > 0]])


def follow(
    state: State, tracks: IndexArray, readings: Readings, others: IndexArray, patience: int = 2
) -> IndexArray:
    """The tracks with whatever of their missing chunks the residual holds, a slot at a time.

    Args:
        readings: The tracks' readings. New ones are written into it.
        others: Tracks whose codewords are spoken for.
        patience: A track is given up after so many failures more than successes.
    """
    tracks = tracks.copy()
    shifts = tracks.max(1, initial=0) // state.codebook.size * state.codebook.size
    credit = patience + np.maximum(lengths(tracks) - 2, 0)
    for slot, taken in enumerate(others.T):
        rows = np.flatnonzero((tracks[:, slot] == GAP) & (credit > 0))
        if not len(rows):
            continue
        predicted = forecast(readings[rows], state.habits)
        means, spreads = predicted.means[:, slot], predicted.variances[:, slot]
        indices, channels, presence = _likeliest(
            state, slot, means, spreads, shifts[rows], taken[taken != GAP]
        )
        state.effort.work += len(rows)
        won = np.flatnonzero(presence > likelihood.chunk_bar(state.codebook.size))
        won = won[np.argsort(-presence[won])]
        won = won[~_wanted_earlier(state.codebook, indices[won])]
        credit[rows] -= 1
        credit[rows[won]] += 2
        tracks[rows[won], slot] = indices[won]
        readings.channels[rows[won], slot] = channels[won]
        readings.variances[rows[won], slot] = state.probe_variance(slot)
    return tracks


def _wanted_earlier(codebook: Codebook, indices: IndexArray) -> BoolArray:
    """Which indices repeat an earlier one, or its codeword at a shift too near to tell apart."""
    later, earlier = np.nonzero(np.tril((indices[:, None] - indices) % codebook.size == 0, -1))
    if isinstance(codebook, ShiftedCodebook):
        later = later[codebook.overlap(indices[later], indices[earlier]) > SAME_SHIFT]
    return is_in(np.arange(len(indices)), later)


def _likeliest(
    state: State,
    slot: int,
    means: ComplexArray,
    spreads: FloatArray,
    shifts: IndexArray,
    taken: IndexArray,
) -> tuple[IndexArray, ComplexArray, FloatArray]:
    """The likeliest codeword for each predicted channel, with its channel and its presence."""
    # A matched beam. One that nulled the residual's strong directions would null the user too.
    beams = state.supports[slot].residual @ (state.noise.whitener.forward @ means.conj().T)
    barred = taken
    if isinstance(state.codebook, ShiftedCodebook):
        # Another user may have sent the same codeword from another distance.
        beams, barred = state.codebook.unshift(beams, shifts), taken[:0]

    def shortlist(first: int) -> IndexArray:
        return state.plain.best_matches(beams[:, first:][:, :_BATCH_BEAMS], _SHORTLIST, barred)

    indices = np.vstack(list(state.map_slots(shortlist, range(0, len(means), _BATCH_BEAMS))))
    indices += shifts[:, None]
    channels = state.probe(slot, indices.reshape(-1)).reshape(*indices.shape, -1)
    presence = likelihood.presence(
        row_energy(channels),
        row_energy(channels - means[:, None]),
        np.array(state.probe_variance(slot)),
        spreads[:, None],
        means.shape[1],
    )
    presence[is_in(indices, taken)] = -np.inf
    pick = np.arange(len(means)), presence.argmax(1)
    return indices[pick], channels[pick], presence[pick]
