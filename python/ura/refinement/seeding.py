"""Starting tracks for the users that are still in the residual."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ura.detection.screening import GLANCE_BEAMS, Scan, energy_threshold, scan
from ura.numerics.arrays import BoolArray, IndexArray, is_in, row_energy
from ura.refinement.following import follow
from ura.refinement.motion import forecast
from ura.refinement.pairing import pair_up
from ura.refinement.state import Pairing, State
from ura.refinement.tracks import Readings, lengths, singles
from ura.stitching import GAP

SURE_FALSE_ALARMS = 0.01
"""Codewords a slot that chance lifts above the level at which one is worth a fit on its own."""
STRAY_FALSE_ALARMS = 8.0
"""Codewords a slot that chance adds, once a scan shows that something is left."""
SUSPECT_EXCESS = 2.5
"""If so many standard deviations more stand out of a slot or two, the others are asked too."""
SHALLOW = (384, 16)
DEEP = (2048, 768)
"""Candidates a slot, and seeds, in a search for faint users."""
DEEP_COST = 400
"""What a deep search counts as, in beams scanned."""
SEED_BATCH = 24
PAIRING_GAIN = 0.02
"""Codewords are paired again once the noise has fallen by this share."""
STRAYS_TO_LINK = 200
"""So many strays in a frame with no track yet are mostly real, and linking them comes first."""
# Samples a slot for each antenna.
_SHORT_SLOT = 3


def find_strays(state: State) -> None:
    """Start a track from each codeword that stands out of the residual by its energy."""
    slots, length, antennas = state.slots.shape
    scans = state.effort.scans
    glanced = []
    if _may_hide_faint_users(state):
        _scan_slots(state, range(slots))
    elif (
        antennas <= GLANCE_BEAMS and state.codebook.folds(antennas) > 1 and state.only_noise_is_left
    ):
        # No crowd can hide, and three glances find a lone user as surely as two full scans.
        glanced = [_glance(state, slot) for slot in {0, slots // 2, slots - 1}]
    else:
        _scan_slots(state, {0, slots - 1})
    if state.effort.excess > SUSPECT_EXCESS:
        _scan_slots(state, range(slots))
    level = STRAY_FALSE_ALARMS if state.effort.excess > 4 else SURE_FALSE_ALARMS
    if not any(found.count_above(level) for found in [*scans.values(), *glanced]):
        return
    _scan_slots(state, range(slots))
    rooms = np.minimum(length // 3 + 1, 2 * length - (state.tracks != GAP).sum(0))
    strays = [singles(scans[s].above(level, rooms[s]), s, slots) for s in range(slots)]
    state.tracks = np.vstack([state.tracks, *strays])


def find_faint(state: State) -> None:
    """Grow tracks from pairs of codewords too weak to stand out in any one slot."""
    slots, size, judged = len(state.slots), state.codebook.size, state.verdict.outlook.tracks
    # Seeds are dear, so they wait while the tracks at hand still grow quickly.
    gained = np.count_nonzero(state.tracks[: len(judged)] != judged) / slots
    if gained >= np.clip(len(judged) / 10, 8, 2 * SEED_BATCH) or not _may_hide_faint_users(state):
        return
    if not len(judged) and len(state.tracks) >= STRAYS_TO_LINK:
        return
    seeds = _seeds(state)
    held = [is_in(a, b[b != GAP]) for a, b in zip(seeds.T, state.tracks.T)]
    waiting = np.flatnonzero(~np.any(held, 0))
    while len(rows := state.effort.untried(seeds, waiting, SEED_BATCH, state.noise.level)):
        batch = _read(state, seeds[rows])
        grown = follow(state, seeds[rows], batch, np.vstack([state.tracks, seeds[rows]]), 1)
        surplus = forecast(batch, state.habits).evidence - np.log(size) * lengths(grown)
        grown = grown[(surplus > np.log(state.codebook.cells)) & (lengths(grown) >= min(3, slots))]
        if not len(grown):
            # The seeds come best first, so the rest need no try either.
            state.effort.untried(seeds, waiting, len(waiting), state.noise.level)
            return
        state.tracks = np.vstack([state.tracks, grown])
        claimed = [is_in(a[waiting], b[b != GAP]) for a, b in zip(seeds.T, grown.T)]
        waiting = waiting[~np.any(claimed, 0)]


def _seeds(state: State) -> IndexArray:
    """The likeliest seeds. They are sought afresh only once the residual has changed enough."""
    effort, size, slots = state.effort, state.codebook.size, len(state.slots)
    _scan_slots(state, range(slots))
    deep = _faint_messages(state) > 1 or effort.excess > 3
    last = effort.pairing
    if not last or deep > last.deep or state.noise.level < last.level - PAIRING_GAIN:
        depth, count = DEEP if deep else SHALLOW
        effort.work += DEEP_COST * deep
        best = [effort.scans[slot].above(size, min(depth, size // 8)) for slot in range(slots)]
        free = [a[~is_in(a, b)] for a, b in zip(best, state.tracks.T)]
        last = effort.pairing = Pairing(pair_up(state, free, count), deep, state.noise.level)
    return last.seeds


def _read(state: State, seeds: IndexArray) -> Readings:
    """The channels of codewords that are not fitted."""
    channels = np.zeros((*seeds.shape, state.slots.shape[2]), np.complex64)
    for slot, column in enumerate(seeds.T):
        channels[column != GAP, slot] = state.probe(slot, column[column != GAP])
    noise = [state.probe_variance(slot) for slot in range(seeds.shape[1])]
    return Readings(channels, np.where(seeds == GAP, np.inf, noise))


def is_faint(state: State) -> BoolArray:
    """(tracks,) those of the verdict whose users one slot's energy might have missed."""
    needed = energy_threshold(state.slots.shape[2], state.codebook.size, 1.0) - 1
    return state.verdict.outlook.predicted.gains / state.probe_variance(0) < 2 * needed


def _faint_messages(state: State) -> int:
    return np.count_nonzero(is_faint(state) & state.verdict.accepted)


def _may_hide_faint_users(state: State) -> bool:
    return not state.verdict.messages or _faint_messages(state) > 0


def _glance(state: State, slot: int) -> Scan:
    support = state.supports[slot]
    return scan(state.codebook, support.residual, support.indices, glance=0)


def _scan(state: State, slot: int) -> Scan:
    residual, noise = state.supports[slot].residual, float(state.noise.shares[slot])
    # Whitening flattens a missed user along with the interferers, and leaves it a slot's worth of
    # energy at most. In a short slot the antennas' noise would drown that.
    if len(residual) >= _SHORT_SLOT * residual.shape[1]:
        residual = residual @ state.noise.whitener.forward
    else:
        noise *= float(np.median(row_energy(state.noise.whitener.backward)))
    column = state.tracks[:, slot]
    found = scan(state.codebook, residual, column[column != GAP], noise)
    # The codewords' energies have a fixed sum, so what some lack the others share.
    share = min(state.supports[slot].nulled / state.codebook.size, 0.5)
    return replace(found, levels=found.levels / (1 - share))


def _scan_slots(state: State, slots: Iterable[int]) -> None:
    """Scan those of the slots whose residual is new, and count what stands out."""
    tracks, scans = state.tracks, state.effort.scans
    if not (slots := [slot for slot in slots if slot not in scans]):
        return
    scans.update(zip(slots, state.map_slots(partial(_scan, state), slots)))
    chance = min(100.0, state.codebook.size / 100)
    standing = sum(found.count_above(chance) for found in scans.values())
    # A lone chunk stood out too, before it was fitted.
    lone = tracks[lengths(tracks) < min(3, tracks.shape[1])]
    standing += np.count_nonzero(lone[:, list(scans)] != GAP)
    state.effort.excess = (standing - chance * len(scans)) / np.sqrt(chance * len(scans) + 1)
