"""Fitting the tracks to the whole frame, and keeping the residual that they leave."""

import numpy as np

from ura.numerics.arrays import BoolArray, ComplexArray, is_in
from ura.refinement.state import State, noise_of, sight
from ura.stitching import GAP


def cancel(state: State) -> None:
    """Fit each slot to just the tracks' codewords, with the other slots' forecast as its prior.

    This is expectation propagation: the estimates that come back leave each codeword's own prior
    out. For still users its fixed point is the joint linear MMSE fit, and moving ones cost no more.
    """
    _match_supports(state)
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


def leftover_of(state: State, cancelled: BoolArray) -> ComplexArray:
    """The middle slot's residual, with the codewords of all but the `cancelled` tracks put back."""
    slot = len(state.slots) // 2
    support = state.supports[slot]
    back = ~is_in(support.indices, state.tracks[cancelled, slot])
    words = state.codebook.codewords(support.indices[back])
    return support.residual + words.T @ support.channels[back]


def _match_supports(state: State) -> None:
    """Make the supports hold the tracks' codewords and no others."""
    before = [support.indices for support in state.supports]
    for support, column in zip(state.supports, state.tracks.T):
        support.add(column[column != GAP])
        support.keep(is_in(support.indices, column))
    if not all(np.array_equal(old, new.indices) for old, new in zip(before, state.supports)):
        state.sightings = sight(state.supports, state.noise)
