"""Starting tracks for the users that are still in the residual."""

from functools import partial

import numpy as np
from scipy.special import gammaincc

from ura.detection.hygamp import LARGE_ARRAY
from ura.detection.screening import SHORT_FALSE_ALARMS, SHORT_SLOT, Scan, scan
from ura.numerics.arrays import IndexArray, is_in
from ura.refinement.cancellation import is_leaky_crowd, match_supports
from ura.refinement.candidates import (
    candidates,
    faint_messages,
    hides_a_crowd,
    may_hide_faint_users,
    scan_slots,
)
from ura.refinement.following import follow
from ura.refinement.motion import forecast
from ura.refinement.pairing import pair_up
from ura.refinement.state import Pairing, State
from ura.refinement.tracks import Readings, lengths, singles
from ura.refinement.verdict import KEEP_SURPLUS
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
CROWD_SHARE, DEEPEST = 1 / 64, 16_384
"""In a crowd, most users' chunks rank low. The candidates are this share of a large codebook."""
FAINTER, SCATTER = 0.6, 2.4
"""The search reaches this share of the faintest known users' power, and as far under that power as
so many standard deviations of the noise's."""
DEEP_COST = 400
"""What a deep search counts as, in beams scanned."""
CROWD_PATIENCE = 3
"""In a crowd most seeds are real. Each may fail so often, and stays unless it would be pruned."""
SEED_BATCH = 24
PAIRING_GAIN = 0.02
"""Codewords are paired again once the noise has fallen by this share."""
FEW_ANTENNAS = 8
UNCOVERING = 1.0
"""A fit that lowers the residual by so many nats may have uncovered a crowd."""
STRAYS_TO_LINK = 200
"""So many strays in a frame with no track yet are mostly real, and linking them comes first."""


def find_strays(state: State) -> None:
    """Start a track from each codeword that stands out of the residual by its energy."""
    slots, length, antennas = state.slots.shape
    scans = state.effort.scans
    glanced = []
    if may_hide_faint_users(state):
        scan_slots(state, range(slots))
    elif _glances_suffice(state):
        scan_slots(state, ())
        glanced = [_glance(state, slot) for slot in {0, slots // 2, slots - 1}]
    else:
        # A large array shows a lone user in any slot.
        scan_slots(state, {0, slots - 1 if antennas < LARGE_ARRAY else 0})
    if state.effort.excess > SUSPECT_EXCESS:
        scan_slots(state, range(slots))
    lax = STRAY_FALSE_ALARMS if length > SHORT_SLOT else SHORT_FALSE_ALARMS
    level = lax if state.effort.excess > 4 else SURE_FALSE_ALARMS
    if not any(found.count_above(level) for found in [*scans.values(), *glanced]):
        return
    scan_slots(state, range(slots))
    rooms = np.minimum(length // 3 + 1, 2 * length - (state.tracks != GAP).sum(0))
    strays = [singles(scans[s].above(level, rooms[s]), s, slots) for s in range(slots)]
    state.tracks = np.vstack([state.tracks, *strays])


def _glances_suffice(state: State) -> bool:
    """Whether no crowd can hide. Three glances then find a lone user as surely as a full scan."""
    antennas, codebook = state.slots.shape[2], state.codebook
    if codebook.shortlists(antennas):
        return bool(state.outlook.firm.all())
    return antennas <= FEW_ANTENNAS and codebook.folds(antennas) > 1 and state.only_noise_is_left


def find_uncovered(state: State) -> bool:
    """Start tracks from all that the leakage hid, and say whether those are a crowd.

    Linking them all at once is then quicker than following each track to its gaps.
    """
    if state.fall < UNCOVERING or not is_leaky_crowd(state):
        return False
    slots, length, _ = state.slots.shape

    def strays(slot: int) -> IndexArray:
        support = state.supports[slot]
        found = scan(state.codebook.coarse, support.residual, support.indices)
        return singles(found.above(SURE_FALSE_ALARMS, length // 3), slot, slots)

    if len(first := strays(0)) < SEED_BATCH // 4:
        return False
    state.tracks = np.vstack([state.tracks, first, *state.map_slots(strays, range(1, slots))])
    match_supports(state)
    return True


def find_faint(state: State) -> None:
    """Grow tracks from pairs of codewords too weak to stand out in any one slot."""
    slots, judged = len(state.slots), state.verdict.outlook.tracks
    # Seeds are dear, so they wait while the tracks at hand still grow quickly.
    gained = np.count_nonzero(state.tracks[: len(judged)] != judged) / slots
    if gained >= np.clip(len(judged) / 10, 8, 2 * SEED_BATCH) or not may_hide_faint_users(state):
        return
    if not len(judged) and len(state.tracks) >= STRAYS_TO_LINK:
        return
    _grow_seeds(state)


def find_crowd(state: State) -> bool:
    """In a crowd of faint users, start from pairs at once, and say whether that found many.

    Followed alone, such a user's codeword mostly gathers wrong chunks, and is then lost to pairing.
    """
    if not may_hide_faint_users(state):
        return False
    scan_slots(state, range(len(state.slots)))
    before = len(state.tracks)
    if hides_a_crowd(state):
        _grow_seeds(state)
    return len(state.tracks) >= before + SEED_BATCH // 2


def _grow_seeds(state: State) -> None:
    slots, size, seeds = len(state.slots), state.codebook.size, _seeds(state)
    patience, least = (CROWD_PATIENCE, KEEP_SURPLUS) if hides_a_crowd(state) else (1, 0.0)
    held = [is_in(a, b[b != GAP]) for a, b in zip(seeds.T, state.tracks.T)]
    waiting = np.flatnonzero(~np.any(held, 0))
    count = int(np.clip(len(seeds) // 8, SEED_BATCH // 2, SEED_BATCH))
    chances = allowed = max(len(seeds) // DEEP[1], 1)  # Batches in a row that may give nothing.
    while len(rows := state.effort.untried(seeds, waiting, count, state.noise.level)):
        batch = _read(state, seeds[rows])
        others = np.vstack([state.tracks, seeds[rows]])
        grown = follow(state, seeds[rows], batch, others, patience)
        surplus = forecast(batch, state.habits).evidence - np.log(size) * lengths(grown)
        surplus -= np.log(state.codebook.cells)
        grown = grown[(surplus > least) & (lengths(grown) >= min(3, slots))]
        chances = allowed if len(grown) else chances - 1
        if not chances:
            # The seeds come best first, so the rest need no try either.
            state.effort.untried(seeds, waiting, len(waiting), state.noise.level)
            return
        state.tracks = np.vstack([state.tracks, grown])
        claimed = [is_in(a[waiting], b[b != GAP]) for a, b in zip(seeds.T, grown.T)]
        waiting = waiting[~np.any(claimed, 0)]


def _seeds(state: State) -> IndexArray:
    """The likeliest seeds. They are sought afresh only once the residual has changed enough."""
    effort, slots = state.effort, len(state.slots)
    scan_slots(state, range(slots))
    last, depth = effort.pairing, _depth(state)
    gain = PAIRING_GAIN / 4 if hides_a_crowd(state) else PAIRING_GAIN
    if not last or depth > 2 * last.depth or state.noise.level < last.level - gain:
        share = (depth - SHALLOW[0]) / (DEEP[0] - SHALLOW[0])
        effort.work += DEEP_COST * min(share, 1)  # A deeper one goes with dearer beams.
        pools = []
        for (indices, channels), column in zip(
            state.map_slots(partial(candidates, state, depth=depth), range(slots)), state.tracks.T
        ):
            free = ~is_in(indices, column)
            pools.append((indices[free], channels[free]))
        seeds = pair_up(state, pools, round(SHALLOW[1] + share * (DEEP[1] - SHALLOW[1])))
        last = effort.pairing = Pairing(seeds, depth, state.noise.level)
    return last.seeds


def _depth(state: State) -> int:
    """Candidates a slot that take in the chunks of users well under the faintest that are known."""
    # The last of a crowd are its faintest, so that search stays as deep to the end.
    if hides_a_crowd(state) or (state.effort.pairing and state.effort.pairing.depth > DEEP[0]):
        return int(np.clip(CROWD_SHARE * state.codebook.size, DEEP[0], DEEPEST))
    if state.effort.excess > 3:
        return DEEP[0]
    if faint_messages(state) <= 1:
        return SHALLOW[0]
    gains = state.verdict.outlook.predicted.gains[state.verdict.accepted]
    antennas, faintest = state.slots.shape[2], np.quantile(gains, 0.05) / state.probe_variance(0)
    level = 1 + max(min(FAINTER * faintest, faintest - SCATTER / np.sqrt(antennas)), 0)
    depth = state.codebook.size * gammaincc(antennas, antennas * level)
    return int(np.clip(depth, SHALLOW[0] + 2 * SEED_BATCH, DEEP[0]))


def _read(state: State, seeds: IndexArray) -> Readings:
    """The channels of codewords that are not fitted."""
    channels = np.zeros((*seeds.shape, state.slots.shape[2]), np.complex64)
    for slot, column in enumerate(seeds.T):
        channels[column != GAP, slot] = state.probe(slot, column[column != GAP])
    noise = [state.probe_variance(slot) for slot in range(seeds.shape[1])]
    return Readings(channels, np.where(seeds == GAP, np.inf, noise))


def _glance(state: State, slot: int) -> Scan:
    support = state.supports[slot]
    return scan(state.codebook, support.residual, support.indices, glance=0)
