"""Fitting the tracks to the whole frame, and keeping the residual that they leave."""

import numpy as np

from ura.numerics.arrays import BoolArray, ComplexArray, is_in
from ura.refinement.state import State, noise_of, sight
from ura.refinement.tracks import lengths
from ura.stitching import GAP

PLAIN = 0.9
"""The share of the chunks that firm tracks hold in a plain frame."""
LIGHT = 0.25
"""Tracks for each sample of a slot."""
CROWD = 48
SETTLED_FALL = 0.02


def is_plain(state: State) -> bool:
    """Whether nearly all tracks are firm already, so that a better fit would change none."""
    chunks = lengths(state.tracks)
    return int(chunks @ state.outlook.firm) >= max(PLAIN * chunks.sum(), 1)


def is_leaky_crowd(state: State) -> bool:
    """Whether many users' offsets still leave far more than the noise."""
    return len(state.tracks) >= CROWD and 0 < 2 * state.floor < state.noise.power


def is_settled(state: State) -> bool:
    """Whether the last fit changed little, and the tracks are too few for priors to matter much."""
    light = len(state.tracks) < LIGHT * state.codebook.length
    fitted = not any(support.nulled for support in state.supports)
    return light and fitted and not state.paths and abs(state.fall) < SETTLED_FALL


def cancel(state: State, everywhere: bool = True) -> None:
    """Fit each slot to just the tracks' codewords, with the other slots' forecast as its prior.

    This is expectation propagation: the estimates that come back leave each codeword's own prior
    out. For still users its fixed point is the joint linear MMSE fit, and moving ones cost no more.

    Args:
        everywhere: False leaves the slots whose codewords have not changed as they are.
    """
    changed = match_supports(state)
    if not (everywhere or changed):
        state.fall = 0.0
        return
    seen, predicted, before = state.sightings, state.outlook.predicted, state.noise
    means, spreads = seen.totals(seen.rows(state.tracks), predicted.means, predicted.variances)
    means = means @ before.whitener.backward

    def fit_slot(slot: int) -> None:
        rows = np.flatnonzero(seen.slots == slot)
        samples = state.slots[slot] - state.leakage[slot]
        state.supports[slot].fit(samples, means[rows], spreads[rows] / before.shares[slot])

    list(state.map_slots(fit_slot, range(len(state.slots)) if everywhere else changed))
    _measure(state)


def adopt_fit(state: State, channels: ComplexArray, residuals: ComplexArray) -> None:
    """Take over a fit of the whole frame: its (tracks, slots, antennas) channels, and its residual.

    Whatever it cancelled beyond the codewords through those channels is their leakage.
    """
    seen, counts = state.sightings, lengths(state.tracks)[:, None].repeat(len(residuals), 1)
    means, shares = seen.totals(seen.rows(state.tracks), channels, 1 / counts)
    state.leakage = np.empty_like(state.slots)
    for slot, (support, residual) in enumerate(zip(state.supports, residuals)):
        rows = np.flatnonzero(seen.slots == slot)
        fitted = support.adopt_means(means[rows], residual, float(shares[rows].sum()))
        state.leakage[slot] = state.slots[slot] - residual - fitted
    _measure(state)


def _measure(state: State) -> None:
    before, state.noise, state.effort.candidates = state.noise, noise_of(state.supports), {}
    state.sightings = sight(state.supports, state.noise, state.paths)
    state.fall = before.level - state.noise.level


def leftover_of(state: State, cancelled: BoolArray) -> ComplexArray:
    """The middle slot's residual, with the codewords of all but the `cancelled` tracks put back."""
    slot = len(state.slots) // 2
    support = state.supports[slot]
    back = ~is_in(support.indices, state.tracks[cancelled, slot])
    words = state.codebook.replicas(support.indices[back])
    return support.residual + words.T @ support.channels[back]


def match_supports(state: State) -> list[int]:
    """Make the supports hold the tracks' codewords and no others, and list those that change."""
    changed = []
    for slot, (support, column) in enumerate(zip(state.supports, state.tracks.T)):
        held = column[column != GAP]
        if set(held.tolist()) != set(support.indices.tolist()):
            support.add(held)
            support.keep(is_in(support.indices, held))
            changed.append(slot)
    if changed:
        state.sightings = sight(state.supports, state.noise, state.paths)
    return changed
