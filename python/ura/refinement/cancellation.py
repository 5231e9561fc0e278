"""Fitting the tracks to the whole frame, and keeping the residual that they leave."""

import numpy as np

from ura.numerics.arrays import FloatArray, is_in
from ura.refinement.motion import smooth
from ura.refinement.offsets import fit_leakage
from ura.refinement.state import State, noise_of, sight
from ura.refinement.tracks import lengths
from ura.stitching import GAP


def cancel(state: State) -> None:
    """Fit each slot to just the tracks' codewords, with the other slots' forecast as its prior.

    This is expectation propagation: the estimates that come back leave each codeword's own prior
    out. For still users its fixed point is the joint linear MMSE fit, and moving ones cost no more.
    """
    _match_supports(state)
    estimate_offsets(state)
    seen, predicted, before = state.sightings, state.outlook.predicted, state.noise
    means, spreads = seen.totals(seen.rows(state.tracks), predicted.means, predicted.variances)
    means = means @ before.whitener.backward

    def fit_slot(slot: int) -> None:
        rows = np.flatnonzero(seen.slots == slot)
        samples = state.slots[slot] - state.leakage[slot]
        state.supports[slot].fit(samples, means[rows], spreads[rows] / before.shares[slot])

    list(state.map_slots(fit_slot, range(len(state.slots))))
    state.noise = noise_of(state.supports)
    state.sightings = sight(state.supports, state.noise)
    state.fall = before.level - state.noise.level


def _match_supports(state: State) -> None:
    """Make the supports hold the tracks' codewords and no others."""
    before = [support.indices for support in state.supports]
    for support, column in zip(state.supports, state.tracks.T):
        support.add(column[column != GAP])
        support.keep(is_in(support.indices, column))
    if not all(np.array_equal(old, new.indices) for old, new in zip(before, state.supports)):
        state.sightings = sight(state.supports, state.noise)


def estimate_offsets(state: State) -> FloatArray:
    """Renew the leakage that the next fit takes off, and return each track's delay."""
    tracks, outlook, whitener = state.tracks, state.outlook, state.noise.whitener
    delays = np.zeros(len(tracks))
    rows = np.flatnonzero(lengths(tracks) >= min(2, tracks.shape[1]))
    if not state.offsets or not len(rows):
        return delays
    chunks = tracks[rows]
    words = state.codebook.codewords(np.maximum(chunks, 0).reshape(-1)).reshape(*chunks.shape, -1)
    words[chunks == GAP] = 0
    unexplained = np.stack([support.residual for support in state.supports]) + state.leakage
    leakage = fit_leakage(
        unexplained.reshape(-1, unexplained.shape[2]) @ whitener.forward,
        words,
        smooth(outlook.readings[rows], outlook.predicted[rows]),
        outlook.predicted.turns[rows],
        state.offsets,
    )
    state.leakage = (leakage.samples @ whitener.backward).reshape(state.slots.shape)
    delays[rows] = leakage.delays
    return delays
