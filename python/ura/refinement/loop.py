"""Refinement's loop: mend the tracks, cancel them, search what is left, and go round again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ura.codebooks import Codebook
from ura.detection.base import Detection
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, row_energy
from ura.parallel.threads import Mapper
from ura.refinement.cancellation import cancel, is_leaky_crowd, is_plain, is_settled, leftover_of
from ura.refinement.candidates import faint_gain, hides_a_crowd, is_faint
from ura.refinement.doubt import doubts
from ura.refinement.following import fill_gaps, find_rivals, unmask
from ura.refinement.leakage import fit_leakage
from ura.refinement.linking import learn_motion, relink, split
from ura.refinement.motion import smooth
from ura.refinement.offsets import Offsets, floor_margin
from ura.refinement.oscillator import fit_phases
from ura.refinement.seeding import find_crowd, find_faint, find_strays, find_uncovered
from ura.refinement.sharing import share
from ura.refinement.state import State
from ura.refinement.swaps import log_odds, uncross
from ura.refinement.verdict import is_overloaded, judge, prune
from ura.stitching import GAP

MAX_ROUNDS = 48
IDLE_ROUNDS = 2
"""Rounds in a row that may make no progress."""
PROGRESS = 0.04
"""The share by which the residual must fall, or the messages grow, for a round to count."""
ENOUGH_MESSAGES = 8
"""So many more messages are progress, however many there were."""
SETTLED = 0.2
"""Another round is worth its cost if it should lower the residual by more than this share."""
MAX_PIECES = 128
MAX_REBUILT_TRACKS = 320
"""With more pieces or tracks than these the trouble is the load, and rebuilding will not help."""
LINK_PASSES = 3


@dataclass(frozen=True, eq=False)
class Refinement:
    """The users that refinement is sure of.

    Attributes:
        chunks: (found, slots) codeword indices.
        channels: (found, antennas).
        doubts: (found,) the chance that each is wrong.
        noise_power: Residual power per sample and antenna.
        overloaded: Many users are left in the frame.
        delays: (found,) in samples.
        frequencies: (found,) in cycles a sample.
        leftover: (slot_length, antennas) the middle slot less these users, if offsets were given.
    """

    chunks: IndexArray
    channels: ComplexArray
    doubts: FloatArray
    noise_power: float
    overloaded: bool
    delays: FloatArray
    frequencies: FloatArray
    leftover: ComplexArray | None = None


def refine(
    slots: ComplexArray,
    codebook: Codebook,
    detections: Sequence[Detection],
    tracks: IndexArray,
    offsets: Offsets | None,
    map_slots: Mapper,
) -> Refinement:
    """Correct and complete the stitched tracks, and find the users that they lack.

    Args:
        slots: (slots, slot_length, antennas) samples of about unit power.
        tracks: (tracks, slots) from stitching, with gaps and mistakes.
    """
    state = State.start(slots, codebook, detections, tracks, offsets, map_slots)
    progress = _Progress(state.noise.level)
    for number in range(MAX_ROUNDS):
        _mend(state, first=not number, stuck=progress.stuck)
        fitted = _fit_offsets(state)
        thorough = not is_plain(state) or (progress.stuck and not state.outlook.firm.all())
        thorough &= not is_settled(state)
        if not fitted:
            cancel(state, thorough)
        judge(state)
        if progress.exhausted(state):
            break
        if fitted and find_uncovered(state):
            continue
        _search(state)
        if progress.finished(state):
            break
        if state.grew:
            cancel(state, thorough)
    return _conclude(state)


def _mend(state: State, first: bool, stuck: bool) -> None:
    """Make the best tracks of the codewords at hand, and drop those that are noise."""
    # Stitching fills the gaps of faint tracks with strangers, which would pass for motion.
    learn_motion(state, faint_gain(state) if first else 0)
    if stuck or not is_leaky_crowd(state):
        link(state)
    else:  # The finer steps would take the leakage for mistakes, so they wait.
        for _ in range(1 if first else 2):
            relink(state)
    if stuck or (first and not state.habits.still):
        rebuild(state)
    prune(state)


def _fit_offsets(state: State) -> bool:
    """`fit_leakage`, and then the linking that waited for it."""
    leaky = is_leaky_crowd(state)
    if not fit_leakage(state):
        return False
    if leaky and not is_leaky_crowd(state):
        link(state)
    prune(state)
    return True


def _search(state: State) -> None:
    """Look in the residual for missing chunks, new users, and better chunks."""
    fill_gaps(state)
    if state.paths and state.grew and is_plain(state):
        return  # Scans of all shifts are dear, and the next round will make them on less.
    if not find_crowd(state):
        find_strays(state)
        find_faint(state)
    find_rivals(state)
    unmask(state)


def link(state: State) -> None:
    """Hand the codewords to the tracks. In a plain frame it costs little to repeat that."""
    split(state)
    for _ in range(LINK_PASSES):
        before = state.tracks
        relink(state)
        share(state)
        for _ in range(LINK_PASSES):
            if not uncross(state):
                break
        if state.outlook.firm.all() or not is_plain(state) or np.array_equal(before, state.tracks):
            return


def rebuild(state: State) -> None:
    """Link all codewords afresh, as still users' and at the crowd's speed, and keep the likeliest.

    A track made of several users' chunks looks like one user on the move, and the motion that it
    learns then protects its mistakes. Faint pieces are no sign of that: they just lack chunks.
    """
    judge(state)
    pieces = np.count_nonzero(state.verdict.pieces & ~is_faint(state))
    if not 0 < pieces <= MAX_PIECES or len(state.tracks) > MAX_REBUILT_TRACKS:
        return
    trials = [replace(state)]
    for model in {0, int(np.argmin(state.habits.costs))}:
        trial = replace(state, tracks=state.tracks[:0], habits=state.habits.only(model))
        relink(trial, forward=True)
        if model:  # Still users stay so, or the sums of their shared chunks would pass for motion.
            trial.habits = state.habits
        link(trial)
        learn_motion(trial)
        trials.append(trial)
    best = max(trials, key=_fit)
    state.tracks, state.habits = best.tracks, best.habits


def _fit(state: State) -> float:
    """The log probability of the tracks and all sightings, but for a constant."""
    heard = state.outlook.heard
    as_noise = (row_energy(heard.channels.astype(complex)) / heard.variances).sum()
    return float(log_odds(state, heard, state.habits).sum() - as_noise)


class _Progress:
    """Decides when the loop ends.

    Attributes:
        stuck: The last round got no further.
    """

    def __init__(self, noise_level: float) -> None:
        self.stuck = False
        self._lowest, self._most, self._idle, self._fall = noise_level, 0, 0, 0.0

    def exhausted(self, state: State) -> bool:
        """After a verdict: too many rounds have been idle, or the search has had its budget."""
        found, level = state.verdict.messages, state.noise.level
        step = PROGRESS
        if hides_a_crowd(state):  # It gives way slowly, and its tracks become messages only late.
            found, step = np.count_nonzero((state.tracks != GAP).all(1)), PROGRESS / 4
        more = min(PROGRESS * self._most, ENOUGH_MESSAGES)
        advanced = found > self._most + more or level < self._lowest - step
        self._idle = 0 if advanced else self._idle + 1
        self._most, self._lowest = max(self._most, found), min(self._lowest, level)
        return self._idle > IDLE_ROUNDS or state.effort.spent(found)

    def finished(self, state: State) -> bool:
        """After a search: it found nothing, the fit has settled, and no piece can be mended."""
        given_up = self.stuck and self._idle > 0
        self.stuck = self._idle > 0 or not state.grew
        mendable = state.verdict.pieces.any() and not given_up
        # The falls shrink by about the same factor each round, which foretells the next one.
        slowing = min(state.fall / self._fall, 1) if self._fall > SETTLED else 1
        self._fall = state.fall
        falling = state.fall * slowing > SETTLED and not state.only_noise_is_left
        return not (state.grew or falling or mendable)


def _conclude(state: State) -> Refinement:
    judge(state)
    overloaded = is_overloaded(state)
    accepted = state.verdict.accepted
    tracks, outlook = state.tracks[accepted], state.outlook
    readings, noise = outlook.readings[accepted], state.noise
    channels = smooth(readings, outlook.predicted[accepted]).mean(1) @ noise.whitener.backward
    delays, frequencies = np.zeros((2, len(tracks)))
    leftover = leftover_of(state, accepted) if state.offsets else None
    found = Refinement(
        tracks,
        channels,
        doubts(state),
        noise.power,
        overloaded,
        delays,
        frequencies,
        leftover,
    )
    if not (paths := state.paths):
        return found
    rows, power = paths.rows(tracks)[0], noise.power / (1 - paths.absorbed)
    if state.offsets and floor_margin(0) * state.offsets.noise_share < noise.power < state.floor:
        power = state.offsets.noise_share  # The rest is leakage that was not worth cancelling.
    return replace(
        found,
        channels=paths.channels[rows],
        noise_power=power,
        delays=paths.delays[rows],
        frequencies=fit_phases(readings, np.pi).turns / (2 * np.pi * state.codebook.length),
    )
