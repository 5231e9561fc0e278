"""Codewords that several users sent in one slot: the sighting is the sum of their channels.

Chance does this to under 1% of users. Real payloads, with their common headers and padding, do it
all the time.
"""

from contextlib import suppress

import numpy as np
from scipy.optimize import nnls

from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray, row_energy
from ura.refinement import likelihood
from ura.refinement.motion import Forecast, Habits, forecast
from ura.refinement.tracks import Readings, Sightings, drop_unreadable, ownership, read
from ura.stitching import GAP

MAX_CODEWORDS = 24
"""Codewords of a slot that one pass tries to explain."""
EXHAUSTIVE_TRACKS = 10
"""Up to so many tracks, every subset is tried."""
TOLERANCE = 0.03
"""Share of the members' power that a sum may miss by, for motion that they could not show."""


def totals(
    seen: Sightings, column: IndexArray, means: ComplexArray, spreads: FloatArray
) -> tuple[ComplexArray, FloatArray]:
    """For each of a slot's codewords, the summed means and variances of the tracks that hold it."""
    held = np.flatnonzero(column != GAP)
    rows = seen.rows(column[held])
    summed = np.zeros_like(seen.channels)
    summed[rows] = means[held]
    last = np.empty(len(summed), np.intp)
    last[rows] = held
    others = last[rows] != held
    np.add.at(summed, rows[others], means[held[others]])
    return summed, np.bincount(rows, spreads[held], len(summed))


def _aligned(target: ComplexArray, means: ComplexArray, wobbles: FloatArray) -> ComplexArray:
    """Turn each mean, within its uncertainty, to the phase that it seems to have in `target`."""
    if not wobbles.any() or len(means) > len(target):
        return means
    weights = np.linalg.lstsq(means.T.astype(np.complex128), target, rcond=None)[0]
    turns = np.clip(np.angle(weights), -3 * wobbles, 3 * wobbles)
    return means * np.exp(1j * turns).astype(np.complex64)[:, None]


def expect(tracks: IndexArray, slots: list[Sightings], habits: Habits) -> tuple[Readings, Forecast]:
    """Read a table and forecast it. A shared codeword settles the phases of those who share it."""
    counts = ownership(tracks)
    readings = read(tracks, slots, counts == 1)
    predicted = forecast(readings, habits)
    for slot, seen in enumerate(slots if habits.max_turn else []):
        for index in np.unique(tracks[counts[:, slot] > 1, slot]):
            rows = tracks[:, slot] == index
            predicted.means[rows, slot] = _aligned(
                seen.channels[seen.rows(index)],
                predicted.means[rows, slot],
                predicted.wobbles[rows, slot],
            )
    return readings, predicted


def presences(tracks: IndexArray, slots: list[Sightings], predicted: Forecast) -> FloatArray:
    """(tracks, slots) presence of each chunk, after taking off its other owners; 0 at a gap."""
    result = np.zeros(tracks.shape)
    for slot, seen in enumerate(slots):
        held = tracks[:, slot] != GAP
        rows = seen.rows(tracks[held, slot])
        means, spreads = predicted.means[:, slot], predicted.variances[:, slot]
        summed, spread = totals(seen, tracks[:, slot], means, spreads)
        miss = (seen.channels - summed)[rows]
        noise = seen.variances[rows] + np.maximum(spread[rows] - spreads[held], 0)
        result[held, slot] = likelihood.presence(
            row_energy(miss + means[held]), row_energy(miss), noise, spreads[held], miss.shape[1]
        )
    return result


def _subsets(target: ComplexArray, means: ComplexArray, lengths: IndexArray) -> BoolArray:
    """(guesses, tracks) sets of tracks whose channels might add up to `target`."""
    count, antennas = means.shape
    if count <= EXHAUSTIVE_TRACKS:
        return (np.arange(1, 1 << count)[:, None] >> np.arange(count)) & 1 == 1
    sizes = row_energy(means)
    overlaps = (means.conj() @ target).real
    guesses = np.zeros((4, count), bool)
    guesses[0, np.argmax(2 * overlaps - sizes)] = True
    guesses[1] = True
    guesses[2] = lengths == lengths.max()
    best = np.argsort(-overlaps / np.sqrt(sizes))[: max(3 * antennas // 2, EXHAUSTIVE_TRACKS)]
    with suppress(RuntimeError):  # It did not converge, so there is no clean answer.
        weights = nnls(means[best].view(np.float32).T.astype(float), target.view(np.float32))[0]
        guesses[3, best] = weights > 0.5
    return guesses[guesses.any(1)]


def _explain(
    target: ComplexArray,
    noise: float,
    predicted: Forecast,
    slot: int,
    lengths: IndexArray,
    bar: float,
) -> IndexArray:
    """The tracks whose channels add up to `target`, or none."""
    means = _aligned(target, predicted.means[:, slot], predicted.wobbles[:, slot])
    spreads, antennas = predicted.variances[:, slot], len(target)
    subsets = _subsets(target, means, lengths)
    left = target - subsets.astype(np.float32) @ means
    miss = row_energy(left)
    rooms = likelihood.drift_room(predicted.drifts, predicted.gains, antennas)
    room = subsets @ (rooms + TOLERANCE * predicted.gains)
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


def _share_slot(
    tracks: IndexArray,
    slot: int,
    seen: Sightings,
    predicted: Forecast,
    trusted: BoolArray,
    bar: float,
) -> None:
    """Let tracks with a gap explain what the `trusted` tracks leave of each codeword, in place."""
    column = tracks[:, slot]
    means, spreads = predicted.means[:, slot], predicted.variances[:, slot]
    antennas = means.shape[1]
    lengths = (tracks != GAP).sum(1)
    sizes = row_energy(means)
    visible = sizes > bar * (spreads + seen.variances.min())
    waiting = np.flatnonzero((column == GAP) & (lengths > 0) & visible)
    if not len(waiting):
        return
    summed, spread = totals(seen, np.where(trusted, column, GAP), means, spreads)
    left, noise = seen.channels - summed, seen.variances + spread
    energy = row_energy(left)
    open_rows = np.flatnonzero(energy > (antennas + np.sqrt(antennas)) * noise)
    overlap = likelihood.inner_products(means[waiting], left[open_rows]).real
    miss = energy[open_rows] + sizes[waiting, None] - 2 * overlap
    promise = likelihood.presence(
        energy[open_rows], miss, noise[open_rows], spreads[waiting, None], antennas
    ).max(0)
    order = np.argsort(-promise)[:MAX_CODEWORDS]
    for row in open_rows[order[promise[order] > bar]]:
        waiting = waiting[column[waiting] == GAP]
        if not len(waiting):
            return
        members = _explain(left[row], noise[row], predicted[waiting], slot, lengths[waiting], bar)
        holders = column == seen.indices[row]
        if len(members) + np.count_nonzero(holders & trusted) > 1:
            column[holders & ~trusted] = GAP
            column[waiting[members]] = seen.indices[row]


def share(tracks: IndexArray, slots: list[Sightings], habits: Habits, bar: float) -> IndexArray:
    """Drop shared chunks that are not there, and fill gaps with codewords that are sums."""
    counts = ownership(tracks)
    if (counts == 1).all():
        return tracks
    predicted = expect(tracks, slots, habits)[1]
    absent = (counts > 1) & (presences(tracks, slots, predicted) < bar)
    tracks = np.where(absent, GAP, tracks)
    for slot, seen in enumerate(slots):
        if not len(seen.indices):
            continue
        alone = counts == 1
        predictable = alone.sum(1) > alone[:, slot]
        _share_slot(tracks, slot, seen, predicted, predictable, bar)
        # An unfinished track may be no user at all, but the sum of users with a common prefix.
        finished = predictable & ((tracks != GAP).all(1) | (counts[:, slot] > 1))
        if (predictable & ~finished & (tracks[:, slot] != GAP)).any():
            _share_slot(tracks, slot, seen, predicted, finished, bar)
    return drop_unreadable(tracks)
