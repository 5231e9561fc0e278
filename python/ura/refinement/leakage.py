"""What the users' delays, echoes and oscillators add to their codewords, across the whole frame."""

import math

import numpy as np

from ura.codebooks.shifted import ShiftedCodebook, raised_cosine
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, phasors, row_energy
from ura.numerics.compiled import compiled
from ura.numerics.kernels import phasor
from ura.refinement import taps
from ura.refinement.cancellation import adopt_fit, match_supports
from ura.refinement.motion import smooth
from ura.refinement.offsets import Offsets
from ura.refinement.state import Paths, State, sight
from ura.refinement.tracks import lengths
from ura.refinement.wander import BLOCK, each_sample, follow_wander
from ura.stitching import GAP

SCOUTS = 12
"""The strongest users of a crowd, who are examined fully."""
MAX_TAIL = 16
"""Symbols of a pulse's tail that the taps ever cover."""
MAX_ORDERS = 4
"""Polynomials in time that a tap ever has."""


def fit_leakage(state: State) -> bool:
    """Fit taps to every track of two chunks or more, and cancel them with their leakage.

    With a shifted codebook, each such track's chunks also move to its strongest path.

    Returns:
        Whether it did. Tracks that are cancelled down to the noise already are left alone.
    """
    slots, length, antennas = state.slots.shape
    rows = np.flatnonzero(lengths(state.tracks) >= min(2, slots))
    if not (offsets := state.offsets) or not len(rows):
        state.leakage, state.paths = np.zeros_like(state.slots), None
        return False
    last = state.paths
    if last and state.noise.power < state.floor and last.rows(state.tracks[rows])[1].all():
        return False
    again = bool(last and np.array_equal(last.tracks, state.tracks[rows]))
    match_supports(state)
    tracks, turns = state.tracks[rows], state.outlook.predicted.turns[rows]
    channels = smooth(state.outlook.readings, state.outlook.predicted)
    lags, orders = _extent(state, offsets)
    delays, whitener = state.sightings.mean_shifts(tracks)[0], state.noise.whitener
    starts, first, wander = _remembered(state, tracks, delays, turns, lags, orders)

    def pulses(delays: FloatArray) -> FloatArray:
        """(tracks, 1, 1, lags) the taps of the tracks' codewords."""
        values = raised_cosine(lags - (delays - starts)[:, None], offsets.roll_off)
        return (values / np.sqrt(row_energy(values))[:, None]).astype(np.float32)[:, None, None]

    # A new track starts from its codewords' own pulse and channels.
    new, pulse = ~first.any((1, 2, 3)), pulses(delays)
    own = _courses(state, turns, wander, orders).conj().swapaxes(1, 2) @ channels[rows] / slots
    first[new] = (pulse.swapaxes(2, 3) * own[:, :, None])[new]
    channels[rows] = 0
    rest: ComplexArray = state.slots @ whitener.forward - _mix(state, state.tracks, channels)
    samples = np.ascontiguousarray(rest.reshape(-1, antennas).T)
    fit = taps.TapFit(samples, first, lags, state.floor / row_energy(whitener.backward))
    sent = _late_symbols(state, tracks, starts)
    wander, wandering = _descend(fit, sent, turns / length, wander, length * lengths(tracks), again)
    courses = _courses(state, turns, wander, orders)
    late, strongest = taps.strongest_path(fit.taps, lags, offsets.roll_off)

    heard = courses @ (pulse @ fit.taps)[:, :, 0]
    if isinstance(state.codebook, ShiftedCodebook):
        moved = state.codebook.shifted(tracks, (starts + late)[:, None], turns[:, None])
        # A track that shares a codeword stays, since the other owner's taps count on that.
        free = (state.outlook.owners[rows] <= 1).all(1, keepdims=True) & (tracks != GAP)
        before, tracks = heard, np.where(free, moved, tracks)
        heard = courses @ (pulses(state.codebook.offsets(tracks.max(1))[0]) @ fit.taps)[:, :, 0]
        _move(state, rows, tracks, (heard - before) @ whitener.backward)
    absorbed = min((fit.rays - len(rows) + wandering / (2 * antennas)) / samples.shape[1], 0.5)
    fitted, strongest = fit.taps @ whitener.backward, strongest @ whitener.backward
    delays = starts + late
    state.paths = Paths(tracks, starts, lags, fitted, delays, strongest, turns, wander, absorbed)
    channels[rows] = heard
    residuals = (fit.residual.T @ whitener.backward).reshape(state.slots.shape)
    adopt_fit(state, channels @ whitener.backward, residuals)
    return True


def _descend(
    fit: taps.TapFit,
    sent: ComplexArray,
    turns: FloatArray,
    wander: FloatArray,
    energies: FloatArray,
    again: bool,
) -> tuple[FloatArray, float]:
    """Fit the taps, and then the senders' wander, and give that with its number of unknowns.

    In a crowd a few strong users speak for all, unless the same tracks are fitted `again`.
    """
    powers, orders = row_energy(fit.taps).sum((1, 2)) / fit.taps.shape[3], fit.taps.shape[1]
    everybody = np.arange(len(powers))
    scouts = everybody if again or len(powers) < 2 * SCOUTS else np.argsort(-powers)[:SCOUTS]
    fit.descend(_turned(sent, turns, wander, orders), energies, scouts)
    if fit.at_floor and not wander.any():
        return wander, 0
    for users in (scouts, everybody)[scouts is everybody :]:
        followed, unknowns = follow_wander(*fit.main_rays(users), fit.residual.T, wander[users])
        change = np.average(np.mean((followed - wander[users]) ** 2, 1), weights=powers[users])
        if change * powers.sum() < taps.WORTHWHILE * fit.level:
            return wander, unknowns * len(everybody) / len(users) if wander.any() else 0
    fit.descend(_turned(sent, turns, followed, orders), energies, scouts)
    return followed, unknowns


def _courses(state: State, turns: FloatArray, wander: FloatArray, orders: int) -> ComplexArray:
    """(tracks, slots, orders) the factor with which each of a tap's polynomials shows in a slot."""
    slots, length, _ = state.slots.shape
    angles = np.outer(turns, np.arange(slots) - (slots - 1) / 2)
    if wander.any():
        angles += each_sample(wander, slots * length).reshape(-1, slots, length).mean(2)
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
        known &= (abs(change) * slots < 1) & last.wander[rows].any(1)
        wander[known] = last.wander[rows[known]] + np.outer(change[known], times)
    return starts, rough, wander


def _late_symbols(state: State, tracks: IndexArray, starts: IndexArray) -> ComplexArray:
    """(tracks, frame_length) what each sent, `starts` late."""
    words = state.plain.replicas(tracks.reshape(-1) % state.plain.size)
    words[tracks.reshape(-1) == GAP] = 0
    symbols = words.reshape(len(tracks), -1)
    for start in np.unique(starts[starts != 0]):
        late = np.roll(symbols[starts == start], start, axis=1)
        late[:, slice(start) if start > 0 else slice(start, None)] = 0
        symbols[starts == start] = late
    return symbols


def _turned(sent: ComplexArray, turns: FloatArray, wander: FloatArray, orders: int) -> ComplexArray:
    """(tracks, orders, frame_length) the symbols, turned by radians a sample, and polynomials."""
    symbols = np.empty((len(sent), 1, sent.shape[1]), np.complex64)
    _turn(sent.view(np.float32), turns.astype(np.float32), wander, symbols[:, 0].view(np.float32))
    return symbols if orders == 1 else symbols * taps.polynomials(orders, sent.shape[1])


@compiled
def _turn(sent: FloatArray, turns: FloatArray, wander: FloatArray, turned: FloatArray) -> None:
    count = sent.shape[1] // 2
    angles, middle = np.empty(count, np.float32), np.float32((count - 1) / 2)
    for track in range(len(sent)):
        for sample in range(count):
            angles[sample] = wander[track, sample // BLOCK]
        source, target, turn = sent[track], turned[track], turns[track]
        for sample in range(count):
            angle = angles[sample] + turn * (np.float32(sample) - middle)
            cosine, sine = phasor(angle * np.float32(0.5 / math.pi))
            real, imag = source[2 * sample], source[2 * sample + 1]
            target[2 * sample] = real * cosine - imag * sine
            target[2 * sample + 1] = real * sine + imag * cosine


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
