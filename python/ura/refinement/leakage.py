"""What the users' delays, echoes and oscillators add to their codewords, across the whole frame."""

import math

import numpy as np

from ura.codebooks.shifted import ShiftedCodebook, raised_cosine
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, phasors, row_energy
from ura.refinement import taps
from ura.refinement.motion import smooth
from ura.refinement.offsets import Offsets
from ura.refinement.state import Paths, State, sight
from ura.refinement.tracks import lengths
from ura.refinement.wander import BLOCK, each_sample, follow_wander
from ura.stitching import GAP

MAX_TAIL = 16
"""Symbols of a pulse's tail that the taps ever cover."""
MAX_ORDERS = 4
"""Polynomials in time that a tap ever has."""


def fit_leakage(state: State) -> None:
    """Fit taps to every track of two chunks or more, and renew the leakage from them.

    With a shifted codebook, each such track's chunks also move to its strongest path.
    """
    slots = len(state.slots)
    rows = np.flatnonzero(lengths(state.tracks) >= min(2, slots))
    if not (offsets := state.offsets) or not len(rows):
        state.leakage, state.paths = np.zeros_like(state.slots), None
        return
    tracks, turns = state.tracks[rows], state.outlook.predicted.turns[rows]
    channels = smooth(state.outlook.readings, state.outlook.predicted)
    lags, orders = _extent(state, offsets)
    delays = state.sightings.mean_shifts(tracks)[0]
    starts, rough, wander = _remembered(state, tracks, delays, turns, lags, orders)
    symbols = _symbols(state, tracks, starts, turns, wander, orders)
    courses = _courses(state, turns, wander, orders)

    def pulses(delays: FloatArray) -> FloatArray:
        """(tracks, 1, 1, lags) the taps of the tracks' codewords."""
        values = raised_cosine(lags - (delays - starts)[:, None], offsets.roll_off)
        return (values / np.sqrt(row_energy(values))[:, None]).astype(np.float32)[:, None, None]

    def along(pulse: FloatArray, values: ComplexArray) -> ComplexArray:
        """(tracks, slots, antennas) the channels that taps give the codewords."""
        return courses @ (pulse @ values)[:, :, 0]

    # The last fit's taps and what they left give a rough estimate. Along a track's own codewords
    # the slots' fits have emptied the residual, and their channels serve instead.
    whitener, pulse = state.noise.whitener, pulses(delays)
    residual = np.vstack([support.residual for support in state.supports]) @ whitener.forward
    variances = (1 / (state.codebook.length * lengths(tracks))).astype(np.float32)
    rough += taps.correlate_lags(symbols, residual, lags) * variances[:, None, None, None]
    own = courses.conj().swapaxes(1, 2) @ channels[rows] / slots
    rough += pulse.swapaxes(2, 3) * (own[:, :, None] - pulse @ rough)

    channels[rows] = 0
    samples: ComplexArray = state.slots @ whitener.forward - _mix(state, state.tracks, channels)
    samples = samples.reshape(residual.shape)
    rays = taps.fit_rays(samples, symbols, rough, variances, lags)
    modelled, wander, unknowns = _with_wander(samples, rays, wander)
    courses, fitted = _courses(state, turns, wander, orders), rays.taps
    late, strongest = taps.strongest_path(fitted, lags, offsets.roll_off)

    heard = along(pulse, fitted)
    if isinstance(state.codebook, ShiftedCodebook):
        moved = state.codebook.shifted(tracks, (starts + late)[:, None], turns[:, None])
        # A track that shares a codeword stays, since the other owner's taps count on that.
        free = (state.outlook.owners[rows] <= 1).all(1, keepdims=True) & (tracks != GAP)
        before, tracks = heard, np.where(free, moved, tracks)
        heard = along(pulses(state.codebook.offsets(tracks.max(1))[0]), fitted)
        _move(state, rows, tracks, (heard - before) @ whitener.backward)
    leakage = modelled.reshape(state.slots.shape) - _mix(state, tracks, heard)
    state.leakage = leakage @ whitener.backward
    absorbed = (unknowns - len(rows)) / len(modelled)
    fitted, strongest = fitted @ whitener.backward, strongest @ whitener.backward
    delays = starts + late
    state.paths = Paths(tracks, starts, lags, fitted, delays, strongest, turns, wander, absorbed)


def _with_wander(
    samples: ComplexArray, rays: taps.Rays, known: FloatArray
) -> tuple[ComplexArray, FloatArray, float]:
    """The rays' sum once their senders' wander is renewed, that wander, and unknowns an antenna."""
    modelled = rays.signals.T @ rays.weights
    main = rays.users.searchsorted(np.arange(len(known)))
    wander, count = follow_wander(rays.signals[main], rays.weights[main], samples - modelled, known)
    if len(moved := np.flatnonzero((wander != known).any(1)[rays.users])):
        change = each_sample(phasors((wander - known)[rays.users[moved]]) - 1, len(samples))
        modelled += (rays.signals[moved] * change).T @ rays.weights[moved]
    return modelled, wander, len(rays.users) + count / (2 * samples.shape[1])


def _courses(state: State, turns: FloatArray, wander: FloatArray, orders: int) -> ComplexArray:
    """(tracks, slots, orders) the factor with which each of a tap's polynomials shows in a slot."""
    slots, length, _ = state.slots.shape
    means = each_sample(wander, slots * length).reshape(-1, slots, length).mean(2)
    angles = means + np.outer(turns, np.arange(slots) - (slots - 1) / 2)
    return phasors(angles)[:, :, None] * taps.polynomials(orders, slots).T


def _extent(state: State, offsets: Offsets) -> tuple[IndexArray, int]:
    """The lags and the number of polynomials that leave out less than the noise."""
    predicted, slots = state.outlook.predicted, len(state.slots)
    power = predicted.gains @ lengths(state.tracks) / slots
    # A pulse's energy past n symbols falls as 0.1 / n⁵.
    tail, echo = min(math.ceil(power**0.2), MAX_TAIL), round(offsets.max_echo)
    lags = np.arange(-tail - echo // 2, tail + echo + 1)
    drifting = predicted.steps @ (lengths(state.tracks) == slots)
    if drifting < 0.5:
        return lags, 1
    return lags, min(2 + int(slots * np.sqrt(drifting / power)), slots, MAX_ORDERS)


def _remembered(
    state: State,
    tracks: IndexArray,
    delays: FloatArray,
    turns: FloatArray,
    lags: IndexArray,
    orders: int,
) -> tuple[IndexArray, ComplexArray, FloatArray]:
    """The whole delay that each track's lags count from, its last whitened taps, and its wander.

    The wander is the phase beyond the turn, as (tracks, blocks).
    """
    slots, length, _ = state.slots.shape
    times = (np.arange(0, slots * length, BLOCK) + BLOCK / 2) / length - slots / 2
    wander = np.zeros((len(tracks), len(times)), np.float32)
    starts = np.rint(delays).astype(np.intp)
    rough = np.zeros((len(tracks), orders, len(lags), state.slots.shape[2]), np.complex64)
    if last := state.paths:
        rows, known = last.rows(tracks)
        known &= abs(last.starts[rows] - delays) < 1
        starts[known] = last.starts[rows[known]]
        _, here, there = np.intersect1d(lags, last.lags, return_indices=True)
        kept = last.taps[rows[known], :orders][:, :, there] @ state.noise.whitener.forward
        rough[np.ix_(known, np.arange(kept.shape[1]), here)] = kept
        # A turn that has changed much was wrong, and so was the wander that made up for it.
        change = last.turns[rows] - turns
        known &= abs(change) * slots < 1
        wander[known] = last.wander[rows[known]] + np.outer(change[known], times)
    return starts, rough, wander


def _symbols(
    state: State,
    tracks: IndexArray,
    starts: IndexArray,
    turns: FloatArray,
    wander: FloatArray,
    orders: int,
) -> ComplexArray:
    """(tracks, orders, frame_length) what each sent, `starts` late, turning, times polynomials."""
    slots, length, _ = state.slots.shape
    words = state.plain.replicas(tracks.reshape(-1) % state.plain.size)
    words[tracks.reshape(-1) == GAP] = 0
    symbols = words.reshape(len(tracks), -1)
    for start in np.unique(starts[starts != 0]):
        late = np.roll(symbols[starts == start], start, axis=1)
        late[:, slice(start) if start > 0 else slice(start, None)] = 0
        symbols[starts == start] = late
    times = ((np.arange(slots * length) + 0.5) / length - slots / 2).astype(np.float32)
    symbols *= phasors(np.outer(turns.astype(np.float32), times) + each_sample(wander, len(times)))
    return symbols[:, None] * taps.polynomials(orders, slots * length)


def _mix(state: State, tracks: IndexArray, channels: ComplexArray) -> ComplexArray:
    """(slots, slot_length, antennas) the tracks' codewords through the given channels."""
    mixed = np.zeros_like(state.slots)
    audible = (tracks != GAP) & channels.any(2)
    for slot in np.flatnonzero(audible.any(0)):
        rows = audible[:, slot]
        mixed[slot] = state.supports[slot].words(tracks[rows, slot]).T @ channels[rows, slot]
    return mixed


def _move(state: State, rows: IndexArray, moved: IndexArray, change: ComplexArray) -> None:
    """Give some tracks the same codewords at other shifts, whose channels differ by `change`."""
    if np.array_equal(state.tracks[rows], moved):
        return
    for slot, support in enumerate(state.supports):
        old, new = state.tracks[rows, slot], moved[:, slot]
        support.replace(old[old != new], new[old != new], change[old != new, slot])
    state.tracks = state.tracks.copy()
    state.tracks[rows] = moved
    state.sightings = sight(state.supports, state.noise, state.paths)
