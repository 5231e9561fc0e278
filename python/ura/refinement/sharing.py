"""Codewords that several users sent in one slot: the sighting is the sum of their channels.

Chance does this to under 1% of users. Unscrambled payloads, with their common headers and padding,
do it all the time.
"""

from contextlib import suppress

import numpy as np

from ura.codebooks.shifted import SAME_SHIFT, ShiftedCodebook
from ura.numerics.arrays import BoolArray, ComplexArray, IndexArray, row_energy
from ura.numerics.solvers import nonnegative_weights
from ura.refinement import likelihood
from ura.refinement.candidates import faint_gain
from ura.refinement.motion import Forecast, align
from ura.refinement.state import State
from ura.refinement.tracks import drop_unreadable, lengths
from ura.refinement.verdict import presences
from ura.stitching import GAP

MAX_CODEWORDS = 24
"""Codewords of a slot that one pass tries to explain."""
EXHAUSTIVE_TRACKS = 10
"""Up to so many tracks, every subset is tried."""
SCATTER = 2.5
"""Standard deviations by which a codeword must miss what is predicted, to be tried as a sum."""
TOLERANCE = 0.03
"""Share of the members' power that a sum may miss by, for motion that they could not show."""
ECHO_SHARE = 0.3
"""The same for their echoes, which show the more, the further a shift is from their own."""


def share(state: State) -> None:
    """Drop shared chunks that are not there, and fill gaps with codewords that are sums."""
    owners = state.outlook.owners
    if (owners == 1).all():
        return
    absent = (owners > 1) & (presences(state) < likelihood.chunk_bar(state.codebook.size))
    tracks = np.where(absent, GAP, state.tracks)
    for slot in np.unique(state.sightings.slots):
        predictable = (owners == 1).sum(1) > (owners[:, slot] == 1)
        _share_slot(state, tracks, slot, predictable)
        # An unfinished track may be no user at all, but the sum of users with a common prefix.
        finished = predictable & ((tracks != GAP).all(1) | (owners[:, slot] > 1))
        if (predictable & ~finished & (tracks[:, slot] != GAP)).any():
            _share_slot(state, tracks, slot, finished)
    state.tracks = drop_unreadable(tracks, state.codebook.size)


def _share_slot(state: State, tracks: IndexArray, slot: int, trusted: BoolArray) -> None:
    """Let tracks with a gap explain what the `trusted` tracks leave of each codeword, in place."""
    seen, predicted, column = state.sightings, state.outlook.predicted, tracks[:, slot]
    means, spreads = predicted.means[:, slot], predicted.variances[:, slot]
    antennas, bar = means.shape[1], likelihood.chunk_bar(state.codebook.size)
    rows, sizes, counts = np.flatnonzero(seen.slots == slot), row_energy(means), lengths(tracks)
    visible = sizes > bar * (spreads + seen.variances[rows].min())
    # A faint track with more gaps than this one just lacks chunks.
    visible &= (counts >= tracks.shape[1] - 1) | (predicted.gains > faint_gain(state))
    waiting = np.flatnonzero((column == GAP) & (counts > 0) & visible)
    if not len(waiting):
        return
    summed, spread = seen.totals(
        seen.rows(tracks[trusted])[:, slot], means[trusted], spreads[trusted]
    )
    left, noise = seen.channels[rows] - summed[rows], seen.variances[rows] + spread[rows]
    energy = row_energy(left)
    chance = antennas + SCATTER * np.sqrt(antennas)
    unexplained = np.flatnonzero(energy > chance * noise)
    products = likelihood.inner_products(means[waiting], left[unexplained])
    miss = energy[unexplained] + sizes[waiting, None] - 2 * products.real
    promise = likelihood.presence(
        energy[unexplained], miss, noise[unexplained], spreads[waiting, None], antennas
    ).max(0)
    # What one track explains by itself, and no other holds, is no sum.
    usual = chance * (noise[unexplained] + spreads[waiting, None])
    promise[(miss < usual).any(0) & (spread[rows[unexplained]] == 0)] = -np.inf
    # Faint tracks promise a little by chance. In a real sum, two of them must show.
    own = sizes[waiting, None]
    least = np.minimum(own - SCATTER * np.sqrt(own * energy[unexplained] / antennas / 2), own / 2)
    shown = (abs(products) if state.habits.max_turn else products.real) > least
    seen_in = shown.sum(0) + (spread[rows[unexplained]] > 0)
    promise[(seen_in < 2) & (promise < 5 * bar)] = -np.inf
    order = np.argsort(-promise)[:MAX_CODEWORDS]
    for row in unexplained[order[promise[order] > bar]]:
        waiting = waiting[column[waiting] == GAP]
        if not len(waiting):
            return
        near, heard = _as_heard(state, tracks, waiting, seen.indices[rows[row]])
        if not len(near):
            continue
        members = near[_explain(left[row], noise[row], heard, slot, counts[near], bar)]
        holders = column == seen.indices[rows[row]]
        if len(members) + np.count_nonzero(holders & trusted) > 1:
            column[holders & ~trusted] = GAP
            column[members] = seen.indices[rows[row]]


def _as_heard(
    state: State, tracks: IndexArray, rows: IndexArray, index: int
) -> tuple[IndexArray, Forecast]:
    """Those of the rows whose users a codeword at this index's shift would hear, and how."""
    if not isinstance(state.codebook, ShiftedCodebook):
        return rows, state.outlook.predicted[rows]
    overlaps = state.codebook.overlap(tracks[rows].max(1), np.array(index))
    rows, overlaps = rows[overlaps > SAME_SHIFT], overlaps[overlaps > SAME_SHIFT]
    heard = state.outlook.predicted[rows]
    heard.means *= overlaps.astype(np.float32)[:, None, None]
    heard.room += ECHO_SHARE * (1 - overlaps**2) * heard.gains
    return rows, heard


def _explain(
    target: ComplexArray,
    noise: float,
    predicted: Forecast,
    slot: int,
    counts: IndexArray,
    bar: float,
) -> IndexArray:
    """The tracks, of `counts` chunks each, whose channels add up to `target`; or none."""
    means = align(target, predicted.means[:, slot], predicted.wobbles[:, slot])
    spreads, antennas = predicted.variances[:, slot], len(target)
    subsets = _subsets(target, means, counts)
    left = target - subsets.astype(np.float32) @ means
    miss = row_energy(left)
    room = subsets @ (predicted.room + TOLERANCE * predicted.gains)
    total = likelihood.stretch(noise + subsets @ spreads, room, miss, antennas)
    sizes = subsets.sum(1)
    choices = np.minimum(sizes, len(means) - sizes + 1) * np.log(len(means))
    merits = likelihood.kinship(row_energy(target), miss, total, antennas) - choices
    best = merits.argmax()
    members = np.flatnonzero(subsets[best])
    others = np.maximum(total[best] - spreads[members], noise)
    needed = likelihood.presence(
        row_energy(left[best] + means[members]), miss[best], others, spreads[members], antennas
    )
    return members[(needed > bar) & (merits[best] > 0)]


def _subsets(target: ComplexArray, means: ComplexArray, counts: IndexArray) -> BoolArray:
    """(guesses, tracks) sets of tracks whose channels might add up to `target`."""
    tracks, antennas = means.shape
    if tracks <= EXHAUSTIVE_TRACKS:
        return (np.arange(1, 1 << tracks)[:, None] >> np.arange(tracks)) & 1 == 1
    sizes, overlaps = row_energy(means), (means.conj() @ target).real
    nearest = np.arange(tracks) == np.argmax(2 * overlaps - sizes)
    fitted = np.zeros(tracks, bool)
    best = np.argsort(-overlaps / np.sqrt(sizes))[: max(3 * antennas // 2, EXHAUSTIVE_TRACKS)]
    with suppress(RuntimeError):  # It did not converge, so there is no clean answer.
        weights = nonnegative_weights(
            means[best].view(np.float32).T.astype(float), target.view(np.float32)
        )
        fitted[best] = weights > 0.5
    guesses = np.array([nearest, np.ones(tracks, bool), counts == counts.max(), fitted])
    return guesses[guesses.any(1)]
