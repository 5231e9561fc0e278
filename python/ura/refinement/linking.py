"""Handing each slot's codewords to the tracks that predict them best."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ura.numerics.arrays import FloatArray, IndexArray, is_in, row_energy
from ura.refinement import likelihood
from ura.refinement.motion import MAX_DRIFT, Forecast, Habits, forecast
from ura.refinement.tracks import Sightings, adopt_strays, drop_unreadable, ownership, read
from ura.stitching import GAP


def _merits(predicted: Forecast, slot: int, seen: Sightings, bar: float, loose: bool) -> FloatArray:
    """(tracks, codewords) margin by which each link passes both of its tests."""
    antennas = seen.channels.shape[1]
    means, spreads = predicted.means[:, slot], predicted.variances[:, slot, None]
    products = likelihood.inner_products(means, seen.channels)
    overlap, penalty = products.real, np.zeros(())
    if predicted.wobbles.any():
        # The phase gives way as far as its uncertainty allows.
        wobbles = predicted.wobbles[:, slot, None] ** 2
        firmness = 2 * abs(products) / (spreads + seen.variances)
        share = np.angle(products) / (1 + firmness * wobbles)
        overlap = abs(products) * np.cos(share)
        penalty = 0.5 * (share * firmness) ** 2 * wobbles + 0.5 * np.log1p(firmness * wobbles)
    energy = row_energy(seen.channels.astype(np.complex128))
    miss = row_energy(means.astype(np.complex128))[:, None] + energy - 2 * overlap
    room = likelihood.drift_room(predicted.drifts, predicted.gains, antennas)
    if loose:
        room = np.maximum(room, MAX_DRIFT * predicted.gains)
    total = likelihood.stretch(spreads + seen.variances, room[:, None], miss, antennas)

    # Both tests share the likelihood of the link, and differ in what they weigh it against.
    linked = -antennas * np.log(total) - miss / total
    stranger = -antennas * (np.log(np.maximum(energy / antennas, seen.variances)) + 1)
    nothing = -antennas * np.log(seen.variances) - energy / seen.variances
    return linked - np.maximum(stranger - likelihood.LENIENCY, nothing + bar) - penalty


def relink(
    tracks: IndexArray, slots: list[Sightings], habits: Habits, bar: float, loose: bool = False
) -> IndexArray:
    """Redo the assignment of every slot in turn, given the others. Shared chunks stay as they are.

    Args:
        bar: The presence that a chunk needs.
        loose: Allow any track the largest drift, and only fill gaps from shorter tracks.

    Returns:
        A table in which every codeword has a track, of one chunk if it fits no other.
    """
    tracks = adopt_strays(tracks, [seen.indices for seen in slots])
    antennas = slots[0].channels.shape[1]
    counts = ownership(tracks)
    predicted = forecast(read(tracks, slots, counts == 1), habits)
    for slot, seen in enumerate(slots):
        alone = counts == 1
        elsewhere = alone.sum(1) - alone[:, slot]
        held = counts[:, slot] > 1
        if loose:
            held |= (counts > 0).all(1)
        rows = np.flatnonzero(~held & (elsewhere > 0))
        free = np.flatnonzero(~is_in(seen.indices, tracks[held, slot]))
        if not len(rows) or not len(free):
            continue
        offered = Sightings(seen.indices[free], seen.channels[free], seen.variances[free])
        merits = _merits(predicted[rows], slot, offered, bar, loose)
        # Longer tracks go first, so that two pieces of one user's track grow into one.
        merits = np.where(merits > 0, merits + 2 * np.sqrt(antennas) * elsewhere[rows, None], 0)
        takers, taken = linear_sum_assignment(merits, maximize=True)
        passed = merits[takers, taken] > 0
        takers, taken = rows[takers[passed]], offered.indices[taken[passed]]

        column = np.where(held | (elsewhere == 0), tracks[:, slot], GAP)
        column[~held & is_in(column, taken)] = GAP
        column[takers] = taken
        changed = np.flatnonzero(column != tracks[:, slot])
        if len(changed):
            tracks[:, slot] = column
            counts[changed, slot] = column[changed] != GAP
            changed = changed[(counts[changed] == 1).any(1)]
            predicted[changed] = forecast(
                read(tracks[changed], slots, counts[changed] == 1), habits
            )
    return adopt_strays(drop_unreadable(tracks), [seen.indices for seen in slots])
