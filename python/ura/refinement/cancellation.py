"""Fitting the tracks to the whole frame, and keeping the residual that they leave."""

import numpy as np

from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, is_in, row_energy
from ura.refinement.state import State, noise_of, sight
from ura.refinement.tracks import Sightings
from ura.stitching import GAP

CONTRADICTION = 5.0
"""Standard deviations by which a sighting must miss its prediction to overrule it."""


def cancel(state: State) -> None:
    """Fit each slot to just the tracks' codewords, with the other slots' forecast as its prior.

    This is expectation propagation: the estimates that come back leave each codeword's own prior
    out. For still users its fixed point is the joint linear MMSE fit, and moving ones cost no more.
    """
    _match_supports(state)
    seen, predicted, before = state.sightings, state.outlook.predicted, state.noise
    means, spreads = seen.totals(seen.rows(state.tracks), predicted.means, predicted.variances)
    means, spreads = means @ before.whitener.backward, give_way(seen, means, spreads)

    def fit_slot(slot: int) -> None:
        rows = np.flatnonzero(seen.slots == slot)
        samples = state.slots[slot] - state.leakage[slot]
        state.supports[slot].fit(samples, means[rows], spreads[rows] / before.shares[slot])

    list(state.map_slots(fit_slot, range(len(state.slots))))
    state.noise = noise_of(state.supports)
    state.sightings = sight(state.supports, state.noise, state.paths)
    state.fall = before.level - state.noise.level


def give_way(seen: Sightings, means: ComplexArray, spreads: FloatArray) -> FloatArray:
    """Widen the priors that the sightings contradict.

    Otherwise two users with a chunk of each other's leave their difference in the residual. The
    whitener then nulls it, after which they look alike and the mistake stays.
    """
    antennas = means.shape[1]
    miss = row_energy(seen.channels - means) / antennas
    expected = (spreads + seen.variances) * (1 + CONTRADICTION / np.sqrt(antennas))
    return np.where(miss > expected, miss - seen.variances, spreads)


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
        state.sightings = sight(state.supports, state.noise, state.paths)
