"""Handing each slot's codewords to the tracks that predict them best."""

import numpy as np

from ura.numerics.arrays import FloatArray, IndexArray, is_in, row_energy
from ura.numerics.solvers import best_assignment
from ura.refinement import likelihood
from ura.refinement.motion import USUAL, Forecast, Habits, forecast, learn_habits
from ura.refinement.oscillator import yield_phase
from ura.refinement.state import State
from ura.refinement.tracks import adopt_strays, drop_unreadable
from ura.stitching import GAP

MOVING_SHARE = 0.1
"""A crowd is still unless a greater share of its tracks seem to move."""
MISFIT = 3.0
"""Standard deviations by which a track must miss its own predictions, to be tried as two."""
SPLIT_GAIN = 20.0
"""Nats by which two users must be likelier than one, unless that one moves unlike the crowd."""
ALIKE = 0.5
"""Channels whose squared correlation is higher are one user's."""
DELAY_ERROR = 0.25
TURN_ERROR = 0.8
"""How far a faint codeword's shift may be from its user's, in symbols and radians a slot."""
MAX_SLACK = 0.1
"""The most, as a share of its power, that such an error may change a channel."""
SMEAR = 0.02
"""The same for a phase that moves within the slot, times the fourth power of its step."""


def learn_motion(state: State, least_gain: float = 0.0) -> None:
    """Measure how the crowd's channels change from slot to slot, by the tracks of such a gain."""
    readings, predicted = state.outlook.readings, state.outlook.predicted
    long = readings.present.sum(1) >= max(min(3, len(state.slots)), 2)
    rows = np.flatnonzero(long & (predicted.gains > least_gain))
    if np.count_nonzero(predicted.models[rows]) > MOVING_SHARE * len(rows):
        state.habits = learn_habits(readings[rows], state.habits.max_turn)
    else:
        state.habits = Habits(max_turn=state.habits.max_turn)


def relink(state: State, forward: bool = False) -> None:
    """Redo the assignment of every slot in turn, given the others.

    Firm tracks stay as they are, and a shared chunk gives way only to a codeword that is in no
    longer track. A codeword that fits no track gets its own.

    Args:
        forward: Only tracks with a chunk in an earlier slot take part.
    """
    seen, size = state.sightings, state.codebook.size
    state.tracks = adopt_strays(drop_unreadable(state.tracks, size), seen, size)
    if (firm := state.outlook.firm).all():
        return
    tracks, owners = state.tracks.copy(), state.outlook.owners.copy()
    predicted = state.outlook.predicted[np.arange(len(tracks))]
    for slot, column in enumerate(tracks.T):
        elsewhere = (owners == 1).sum(1) - (owners[:, slot] == 1)
        shared = owners[:, slot] > 1
        held = firm | shared
        rows = np.flatnonzero((shared | ~held) & (elsewhere > 0))
        if forward:
            rows = rows[(tracks[rows, :slot] != GAP).any(1)]
        free = np.flatnonzero((seen.slots == slot) & ~is_in(seen.indices, column[held]))
        if not len(rows) or not len(free):
            continue
        others = np.where(np.arange(tracks.shape[1]) == slot, GAP, tracks[rows])
        merits = _merits(state, others, predicted[rows], slot, free)
        merits[np.ix_(shared[rows], ~is_in(seen.indices[free], column[elsewhere == 0]))] = 0
        # Longer tracks go first, so that two pieces of one user's track grow into one.
        seniority = 2 * np.sqrt(seen.channels.shape[1]) * elsewhere[rows, None]
        merits = np.where(merits > 0, merits + seniority, 0)
        takers, taken = best_assignment(merits)
        passed = merits[takers, taken] > 0
        takers, taken = rows[takers[passed]], seen.indices[free[taken[passed]]]

        new = np.where(held | ((elsewhere == 0) & ~is_in(column, taken)), column, GAP)
        new[takers] = taken
        changed = np.flatnonzero(new != column)
        column[:] = new
        owners[changed, slot] = new[changed] != GAP
        if len(changed := changed[(owners[changed] == 1).any(1)]):
            readings = seen.read(tracks[changed], owners[changed] == 1)
            predicted[changed] = forecast(readings, state.habits)
    state.tracks = adopt_strays(drop_unreadable(tracks, size), seen, size)


def _merits(
    state: State, others: IndexArray, predicted: Forecast, slot: int, rows: IndexArray
) -> FloatArray:
    """(tracks, rows) margin by which each link beats both a stranger's codeword and noise.

    Args:
        others: The tracks without their chunks in this slot.
    """
    channels, noise = state.sightings.channels[rows], state.sightings.variances[rows]
    antennas = channels.shape[1]
    means, variance = predicted.means[:, slot], predicted.variances[:, slot, None] + noise
    products = likelihood.inner_products(means, channels)
    overlap, penalty, room = products.real, np.zeros(()), predicted.room[:, None]
    if state.habits.max_turn:
        products *= np.exp(1j * predicted.pulls[:, slot, None])
        left, penalty = yield_phase(products, variance, predicted.wobbles[:, slot, None])
        overlap = abs(products) * np.cos(left)
        smear = np.minimum(SMEAR * np.square(np.angle(products) ** 2), MAX_SLACK)
        room = room + predicted.gains[:, None] * smear
    energy = row_energy(channels.astype(np.complex128))
    miss = row_energy(means.astype(np.complex128))[:, None] + energy - 2 * overlap
    if (shifts := state.sightings.shifts) is not None:
        late, turn = state.sightings.mean_shifts(others)[:, :, None] - shifts[:, None, rows]
        penalty = penalty + (late / DELAY_ERROR) ** 2 / 2 + (turn / TURN_ERROR) ** 2 / 2
        # At another shift, the same user shows a slightly different channel.
        room = room + predicted.gains[:, None] * np.minimum(late**2 + turn**2 / 50, MAX_SLACK)
    total = likelihood.stretch(variance, room, miss, antennas)

    linked = -antennas * np.log(total) - miss / total
    stranger = -antennas * (np.log(np.maximum(energy / antennas, noise)) + 1)
    nothing = -antennas * np.log(noise) - energy / noise
    bar = likelihood.chunk_bar(state.codebook.size)
    return linked - np.maximum(stranger - likelihood.LENIENCY, nothing + bar) - penalty


def split(state: State) -> None:
    """Cut in two each track whose chunks are far likelier as two users' than as one's.

    A track with half of its chunks from each of two faint users predicts all of them about equally
    well, so moving one at a time never mends it.
    """
    outlook = state.outlook
    if outlook.firm.all():
        return
    readings, predicted = outlook.readings, outlook.predicted
    counts, antennas = readings.present.sum(1), readings.channels.shape[2]
    expected = readings.variances + predicted.variances
    misses = (readings.channels - predicted.means) * readings.present[:, :, None]
    ratios = (row_energy(misses) / expected).sum(1) / (antennas * np.maximum(counts, 1))
    odd = ratios > 1 + MISFIT / np.sqrt(antennas * np.maximum(counts, 1))
    unusual = np.array(state.habits.costs)[predicted.models] > USUAL
    if not len(rows := np.flatnonzero((odd | unusual) & (counts >= 4) & ~outlook.firm)):
        return
    # From the track's mean, one user's chunks lie one way, and the other's the opposite way.
    centres = readings.channels[rows].sum(1, keepdims=True) / counts[rows, None, None]
    misses = (readings.channels[rows] - centres) * readings.present[rows, :, None]
    products = (misses.conj() @ misses.swapaxes(1, 2)).real
    sides = np.linalg.eigh(products)[1][:, :, -1] > 0
    halves = np.where([sides, ~sides], state.tracks[rows], GAP)
    alone = np.tile(outlook.owners[rows] == 1, (2, 1))
    apart = forecast(state.sightings.read(np.vstack([*halves]), alone), state.habits).evidence
    needed = predicted.evidence + np.where(unusual, 0, SPLIT_GAIN)
    cut = apart.reshape(2, -1).sum(0) > needed[rows]
    # A loud user who moves a little passes that too, but its halves stay alike.
    one, other = np.einsum("hts,tsa->hta", halves != GAP, readings.channels[rows])
    cut &= abs((one.conj() * other).sum(1)) ** 2 < ALIKE * row_energy(one) * row_energy(other)
    if cut.any():
        state.tracks = np.vstack([np.delete(state.tracks, rows[cut], 0), *halves[:, cut]])
