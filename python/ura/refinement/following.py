"""Looking for a track's chunk by pointing a beam at its user and searching the whole codebook."""

from copy import copy
from dataclasses import replace

import numpy as np

from ura.codebooks import Codebook
from ura.codebooks.shifted import SAME_SHIFT, ShiftedCodebook
from ura.detection.screening import SHORT_SLOT
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray, is_in, row_energy
from ura.refinement import likelihood
from ura.refinement.candidates import candidates, hides_a_crowd, may_hide_faint_users, scan_slots
from ura.refinement.motion import forecast
from ura.refinement.state import State
from ura.refinement.tracks import Readings, lengths
from ura.refinement.verdict import DOUBT
from ura.stitching import GAP

ROUND_TRACKS = 400
"""Tracks followed in a round."""
CHUNK_COST = 0.25
"""What fitting one chunk for a round counts as, in beams scanned."""
LOOKALIKE = 0.5
"""A chunk with less than this share of its track's best presence may only resemble the true one."""
_SHORTLIST = 3
_BATCH_BEAMS = 8
# Looking at so many candidates costs about as much as so many beams.
_CANDIDATES, _MANY_BEAMS = 384, 6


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


def unmask(state: State) -> None:
    """Replace each chunk that shows only a part of its user by a codeword that shows all of it.

    In a short slot some codewords are much alike, and cancelling the wrong one hides the right one.
    """
    presence, outlook = state.verdict.presence, state.verdict.outlook
    weak = (presence < LOOKALIKE * presence.max(1, keepdims=True)) & (outlook.owners == 1)
    weak[(outlook.tracks == GAP).any(1)] = False
    if state.codebook.length > SHORT_SLOT or state.codebook.shifts > 1 or not weak.any():
        return
    tracks, predicted = state.tracks.copy(), outlook.predicted
    for row, slot in np.argwhere(weak):
        means, spreads = predicted.means[[row], slot], predicted.variances[[row], slot]
        support, column = copy(state.supports[slot]), tracks[:, slot]
        word = state.codebook.replicas(column[[row]])
        support.residual = support.residual + word.T @ (means @ state.noise.whitener.backward)
        restored = replace(state, supports=[support] * len(state.supports))
        taken, unshifted = column[column != GAP], np.zeros(1, np.intp)
        found, _, rival = _likeliest(restored, slot, means, spreads, unshifted, taken)
        if rival[0] > max(presence[row, slot], np.log(state.codebook.size)) + DOUBT:
            column[row] = found[0]
    state.tracks = tracks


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
        taken = taken[taken != GAP]
        indices, channels, presence = _among_candidates(state, slot, means, spreads, taken)
        # A lone chunk is often noise, and a real one is continued by some slot's candidate.
        crowd = hides_a_crowd(state)  # Then most true chunks are not among the candidates.
        spared = np.isfinite(presence) & (lengths(tracks[rows]) == 1) & (not crowd)
        enough = np.log(state.codebook.size) + DOUBT * crowd
        if len(lost := np.flatnonzero(~spared & (presence < enough))):
            indices[lost], channels[lost], presence[lost] = _likeliest(
                state, slot, means[lost], spreads[lost], shifts[rows[lost]], taken
            )
        state.effort.work += len(rows)
        won = np.flatnonzero(presence > likelihood.chunk_bar(state.codebook.size))
        won = won[np.argsort(-presence[won])]
        won = won[~_wanted_earlier(state.codebook, indices[won])]
        credit[rows[~spared]] -= 1
        credit[rows[won]] += 2 - spared[won]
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


def _among_candidates(
    state: State, slot: int, means: ComplexArray, spreads: FloatArray, taken: IndexArray
) -> tuple[IndexArray, ComplexArray, FloatArray]:
    """`_likeliest` of only the slot's candidates, where looking at those first saves time."""
    nothing = np.zeros(len(means), np.intp), np.zeros_like(means), np.full(len(means), -np.inf)
    if state.codebook.shifts > 1:
        return nothing
    if slot not in state.effort.candidates:
        # The slots of a frame with faint users are scanned anyway.
        if len(means) < _MANY_BEAMS or not may_hide_faint_users(state):
            return nothing
        scan_slots(state, [slot])
    indices, channels = candidates(state, slot, _CANDIDATES)
    if not len(indices):
        return nothing
    energies, noise = row_energy(channels), np.array(state.probe_variance(slot))
    miss = energies + row_energy(means)[:, None] - 2 * (means.conj() @ channels.T).real
    presence = likelihood.presence(energies, miss, noise, spreads[:, None], means.shape[1])
    presence[:, is_in(indices, taken)] = -np.inf
    best = presence.argmax(1)
    return indices[best], channels[best], presence.max(1)


def _likeliest(
    state: State,
    slot: int,
    means: ComplexArray,
    spreads: FloatArray,
    shifts: IndexArray,
    taken: IndexArray,
) -> tuple[IndexArray, ComplexArray, FloatArray]:
    """The likeliest codeword for each predicted channel, with its channel and its presence."""
    indices, channels, presence = shortlists(state, slot, means, spreads, shifts, taken)
    pick = np.arange(len(means)), presence.argmax(1)
    return indices[pick], channels[pick], presence[pick]


def shortlists(
    state: State,
    slot: int,
    means: ComplexArray,
    spreads: FloatArray,
    shifts: IndexArray,
    taken: IndexArray,
) -> tuple[IndexArray, ComplexArray, FloatArray]:
    """The same for a few codewords each, as (predictions, few), none of them `taken`."""
    taken = taken[taken != GAP]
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
    return indices, channels, presence
