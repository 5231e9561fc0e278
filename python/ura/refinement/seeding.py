"""Starting tracks for the users that are still in the residual."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from ura.codebooks.shifted import ShiftedCodebook
from ura.detection.screening import Scan, energy_threshold, scan
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, is_in, row_energy
from ura.refinement.following import SAME_SHIFT, follow
from ura.refinement.motion import forecast
from ura.refinement.state import State
from ura.refinement.tracks import Readings, lengths, singles
from ura.stitching import GAP

SURE_FALSE_ALARMS = 0.01
"""Codewords a slot that chance lifts above the level at which one is worth a fit on its own."""
STRAY_FALSE_ALARMS = 8.0
"""Codewords a slot that chance adds, once a scan shows that something is left."""
SHALLOW = (384, 16)
DEEP = (2048, 768)
"""Candidates a slot, and seeds, in a search for faint users."""
DEEP_COST = 400
"""What a deep search counts as, in beams scanned."""
SEED_BATCH = 48
# Samples a slot for each antenna.
_SHORT_SLOT = 3
# In a long frame, each slot is paired with only so many of those after it.
_REACH = 5
# Candidates paired at a time, so that their scores stay in the processor's cache.
_PAIR_ROWS = 128
# Candidates that are paired with all of another slot's.
_TOP_RANKS = 256


def find_strays(state: State) -> None:
    """Start a track from each codeword that stands out of the residual by its energy."""
    slots, length = state.slots.shape[:2]
    scans = state.effort.scans = {}
    _scan_slots(state, range(slots) if _may_hide_faint_users(state) else {0, slots - 1})
    level = STRAY_FALSE_ALARMS if state.effort.excess > 4 else SURE_FALSE_ALARMS
    if not any(len(found.above(level, 1)) for found in scans.values()):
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
    if gained >= SEED_BATCH or not _may_hide_faint_users(state):
        return
    _scan_slots(state, range(slots))
    deep = _faint_messages(state) > 1 or state.effort.excess > 3
    depth, count = DEEP if deep else SHALLOW
    state.effort.work += DEEP_COST * deep
    best = [state.effort.scans[slot].above(size, min(depth, size // 8)) for slot in range(slots)]
    seeds, readings = _pair_up(
        state, [a[~is_in(a, b)] for a, b in zip(best, state.tracks.T)], count
    )
    waiting = np.arange(len(seeds))
    while len(rows := state.effort.untried(seeds, waiting, SEED_BATCH, state.noise.level)):
        batch = readings[rows]
        grown = follow(state, seeds[rows], batch, np.vstack([state.tracks, seeds[rows]]), 1)
        surplus = forecast(batch, state.habits).evidence - np.log(size) * lengths(grown)
        grown = grown[(surplus > np.log(state.codebook.cells)) & (lengths(grown) >= min(3, slots))]
        if not len(grown):
            return
        state.tracks = np.vstack([state.tracks, grown])
        claimed = [is_in(a[waiting], b[b != GAP]) for a, b in zip(seeds.T, grown.T)]
        waiting = waiting[~np.any(claimed, 0)]


def _faint_messages(state: State) -> int:
    """Messages whose users one slot's energy might have missed."""
    needed = energy_threshold(state.slots.shape[2], state.codebook.size, 1.0) - 1
    gains = state.verdict.outlook.predicted.gains[state.verdict.accepted]
    return np.count_nonzero(gains / state.probe_variance(0) < 2 * needed)


def _may_hide_faint_users(state: State) -> bool:
    return not state.verdict.messages or _faint_messages(state) > 0


def _scan_slots(state: State, slots: Iterable[int]) -> None:
    """Scan those of the slots that this round has not, and count what stands out."""
    tracks, scans, whitener = state.tracks, state.effort.scans, state.noise.whitener

    def scan_slot(slot: int) -> Scan:
        residual, noise = state.supports[slot].residual, float(state.noise.shares[slot])
        # Whitening flattens a missed user along with the interferers, and leaves it a slot's worth
        # of energy at most. In a short slot the antennas' noise would drown that.
        if len(residual) >= _SHORT_SLOT * residual.shape[1]:
            residual = residual @ whitener.forward
        else:
            noise *= float(np.median(row_energy(whitener.backward)))
        return scan(state.codebook, residual, tracks[tracks[:, slot] != GAP, slot], noise)

    if not (slots := [slot for slot in slots if slot not in scans]):
        return
    scans.update(zip(slots, state.map_slots(scan_slot, slots)))
    chance = min(100.0, state.codebook.size / 100)
    standing = sum(found.count_above(chance) for found in scans.values())
    # A lone chunk stood out too, before it was fitted.
    lone = tracks[lengths(tracks) < min(3, tracks.shape[1])]
    standing += np.count_nonzero(lone[:, list(scans)] != GAP)
    state.effort.excess = (standing - chance * len(scans)) / np.sqrt(chance * len(scans) + 1)


def _pair_up(state: State, candidates: list[IndexArray], count: int) -> tuple[IndexArray, Readings]:
    """Find pairs of candidates, in different slots, whose channels add up coherently.

    Returns:
        At most `count` tracks of two chunks, best first and with none in common; their readings.
    """
    slots = len(candidates)
    channels = list(state.map_slots(state.probe, range(slots), candidates))
    noise = np.array([state.probe_variance(slot) for slot in range(slots)])
    points = [rows * np.float32(1 / np.sqrt(power)) for rows, power in zip(channels, noise)]
    starts = np.cumsum([0, *map(len, candidates)])

    def best_partners(pair: tuple[int, int]) -> np.ndarray:
        energies, partners = _best_partners(points[pair[0]], points[pair[1]])
        rows = starts[pair[0]] + np.arange(len(partners))
        return np.column_stack([energies, rows, starts[pair[1]] + partners])

    usable = [slot for slot in range(slots) if len(candidates[slot])]
    pairs = [(a, b) for a, b in combinations(usable, 2) if b - a <= _REACH]
    found = np.vstack([np.zeros((0, 3)), *state.map_slots(best_partners, pairs)])
    if isinstance(state.codebook, ShiftedCodebook):
        ones, others = np.concatenate(candidates)[found[:, 1:].astype(int).T]
        found = found[state.codebook.overlap(ones, others) > SAME_SHIFT]
    used: dict[int, None] = {}
    for first, second in zip(*found[np.argsort(-found[:, 0]), 1:].astype(int).T.tolist()):
        if first not in used and second not in used:
            used[first] = used[second] = None
            if len(used) == 2 * count:
                break

    ends = np.array(list(used), np.intp)
    places = np.arange(len(ends)) // 2, starts.searchsorted(ends, "right") - 1
    seeds = np.full((len(ends) // 2, slots), GAP, np.intp)
    seeds[places] = np.concatenate(candidates)[ends]
    readings = np.zeros((*seeds.shape, state.slots.shape[2]), np.complex64)
    readings[places] = np.concatenate(channels)[ends]
    return seeds, Readings(readings, np.where(seeds == GAP, np.inf, noise))


def _best_partners(ones: ComplexArray, others: ComplexArray) -> tuple[FloatArray, IndexArray]:
    """For each of `ones`, the largest half energy of a sum with one of `others`, and its row.

    Both are in falling order of energy. Two that both rank low never make a good seed, so the
    lower a row ranks, the fewer of the others it is tried with.
    """
    lefts = np.column_stack([ones.view(np.float32), np.ones(len(ones), np.float32)])
    rights = np.column_stack([others.view(np.float32), row_energy(others) / 2])
    partners = np.empty(len(ones), np.intp)
    for rank in range(0, len(ones), _PAIR_ROWS):
        reach = 1 + len(others) * _TOP_RANKS // (rank + 1)
        rows = slice(rank, rank + _PAIR_ROWS)
        partners[rows] = (lefts[rows] @ rights[:reach].T).argmax(1)
    return row_energy(ones + others[partners]) / 2, partners
