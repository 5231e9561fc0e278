"""The codewords with the most energy in each slot's residual, which every search starts from."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ura.detection.screening import Scan, energy_threshold, scan
from ura.numerics.arrays import BoolArray, ComplexArray, IndexArray, is_in, row_energy
from ura.refinement.state import State
from ura.refinement.tracks import lengths
from ura.stitching import GAP

STALE = 0.02
"""A slot is scanned again once its residual has changed by this share of its energy."""
CROWD = 10.0
"""Standard deviations by which a crowd lifts the number of codewords that stand out."""
CROWD_ANTENNAS = 40
"""With fewer antennas, users who drown each other cannot be told apart by their channels."""
# Samples a slot for each antenna.
_SAMPLES_TO_WHITEN = 3


def is_faint(state: State) -> BoolArray:
    """(tracks,) those of the verdict whose users one slot's energy might have missed."""
    return state.verdict.outlook.predicted.gains < faint_gain(state)


def faint_gain(state: State) -> float:
    """The gain under which one slot's energy might miss a user."""
    needed = energy_threshold(state.slots.shape[2], state.codebook.size, 1.0) - 1
    return 2 * needed * state.probe_variance(0)


def faint_messages(state: State) -> int:
    """How many of the accepted tracks are faint."""
    return np.count_nonzero(is_faint(state) & state.verdict.accepted)


def may_hide_faint_users(state: State) -> bool:
    """Whether the frame holds users nearly too faint to see, or no message at all."""
    return not state.verdict.messages or faint_messages(state) > 0


def hides_a_crowd(state: State) -> bool:
    """Whether the scans show hundreds of users, who drown each other."""
    return state.effort.excess > CROWD and state.slots.shape[2] >= CROWD_ANTENNAS


def scan_slots(state: State, slots: Iterable[int]) -> None:
    """Bring the scans of these slots up to date, and count what stands out of all that are."""
    tracks, effort, scans = state.tracks, state.effort, state.effort.scans
    for slot in [slot for slot in scans if _is_stale(state, slot)]:
        del scans[slot]
    slots = [slot for slot in slots if slot not in scans]
    scans.update(zip(slots, state.map_slots(partial(_scan, state), slots)))
    effort.scanned.update((slot, state.supports[slot].residual) for slot in slots)
    chance, standing = min(100.0, state.codebook.size / 100), 0
    for slot, found in scans.items():
        found.search.energies[tracks[tracks[:, slot] != GAP, slot] % state.codebook.size] = 0
        standing += found.count_above(chance)
    # A lone chunk stood out too, before it was fitted.
    lone = tracks[lengths(tracks) < min(3, tracks.shape[1])]
    standing += np.count_nonzero(lone[:, list(scans)] != GAP)
    effort.excess = (standing - chance * len(scans)) / np.sqrt(chance * len(scans) + 1)


def candidates(state: State, slot: int, depth: int) -> tuple[IndexArray, ComplexArray]:
    """At least the best `depth` codewords of a scanned slot, best first, and their channels."""
    effort, size = state.effort, state.codebook.size
    none = 0, np.zeros(0, np.intp), np.zeros((0, state.slots.shape[2]), np.complex64)
    reached, indices, channels = effort.candidates.get(slot, none)
    if reached < depth:
        more = effort.scans[slot].above(size, min(depth, size // 8))
        more = more[~is_in(more, indices)]
        indices, channels = np.append(indices, more), np.vstack([channels, state.probe(slot, more)])
        effort.candidates[slot] = depth, indices, channels
    return indices, channels


def _is_stale(state: State, slot: int) -> bool:
    then, now = state.effort.scanned[slot], state.supports[slot].residual
    if then is now:
        return False
    change = 4 * row_energy((now[::4] - then[::4]) @ state.noise.whitener.forward).sum()
    energy = state.noise.shares[slot] * state.supports[slot].freedom * now.shape[1]
    return bool(change > STALE * energy)


def _scan(state: State, slot: int) -> Scan:
    residual, noise = state.supports[slot].residual, float(state.noise.shares[slot])
    # Whitening flattens a missed user along with the interferers, and leaves it a slot's worth of
    # energy at most. In a short slot the antennas' noise would drown that.
    if len(residual) >= _SAMPLES_TO_WHITEN * residual.shape[1]:
        residual = residual @ state.noise.whitener.forward
    else:
        noise *= float(np.median(row_energy(state.noise.whitener.backward)))
    found = scan(state.codebook, residual, np.zeros(0, np.intp), noise)
    # The codewords' energies have a fixed sum, so what some lack the others share.
    share = min(state.supports[slot].nulled / state.codebook.size, 0.5)
    return replace(found, levels=found.levels / (1 - share))
