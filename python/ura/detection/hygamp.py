"""The default detector: scan for likely codewords, pass messages among them, and scan again."""

from collections.abc import Generator, Iterator

import numpy as np

from ura.codebooks.base import SCOUT_BEAMS, Codebook
from ura.detection.base import Detection, least_squares, residual_of
from ura.detection.message_passing import SCREEN_FALSE_ALARMS, MessagePassing
from ura.detection.screening import (
    SHORT_FALSE_ALARMS,
    SHORT_SLOT,
    energy_threshold,
    glance_threshold,
    glances,
    mixture,
    scan,
)
from ura.detection.significance import confirm, significance
from ura.numerics.arrays import ComplexArray, IndexArray, row_energy
from ura.numerics.whitening import covariance_of

Steps = Iterator[MessagePassing]
"""A search, as its state after each step."""

MAX_SCANS = 16
STEPS_PER_SCAN = 4
LIGHT_LOAD = 0.05
"""Codewords for each sample of a slot."""
BRISK, ROUGH_BRISK = 1.2, 1.35
"""Glances go on past doubt while each multiplies the codewords found by this."""
NARROW_BEAMS = 12
LARGE_ARRAY = 2 * NARROW_BEAMS
"""From so many antennas on, the search starts on `NARROW_BEAMS` mixtures of them."""
FAINT_FALSE_ALARMS = 2.0
MANY_FAINT = 12
BORNE_OUT = 0.2
"""The share of its estimated energy that a codeword must keep in the final fit."""
LOUD = 4.0
"""A beam that keeps this many times the median beam's power holds more than noise."""
LOUD_FALSE_ALARMS = 0.1
TOP_UP_FALSE_ALARMS = 0.3
EARLY_FITS = 2
"""How often a search may stop to see whether it has found all that another slot did."""
AS_QUIET = 1.04
"""The most that two slots' residuals differ by chance, if all their users have been found."""


def hygamp(
    slot: ComplexArray,
    codebook: Codebook,
    users: int | None = None,
    rough: bool = False,
    like: Detection | None = None,
) -> Detection:
    """Find the codewords in one (slot_length, antennas) slot.

    Strong users show on a few mixtures of a large array, which costs far less. Only if some of
    those found are faint does the search go on with all antennas. In a short slot, the search is a
    greedy pursuit in place of message passing.

    Args:
        rough: Refinement follows, and will find the odd codeword that a shorter search leaves.
        like: What another slot of the frame holds. Having found as much, and left as little, the
            search can spare itself the last scan, which would only confirm that.
    """
    length, antennas = slot.shape
    if length <= SHORT_SLOT and antennas > length // 3:
        return _pursue(slot, codebook, users, like)
    known = np.zeros(0, np.intp)
    faint = like and antennas >= LARGE_ARRAY and _is_faint(like, codebook)
    if like and faint and (found := _faint_crowd(slot, codebook, len(like.indices) // 2)):
        return found
    if antennas >= LARGE_ARRAY:
        rough = rough and not codebook.shortlists(antennas)  # Then a full scan is no shortcut.
        book = codebook.coarse if rough else codebook
        if like and 0 < len(like.indices) <= SCOUT_BEAMS:  # So few users each get a beam.
            state = _start(slot @ like.channels.conj().T, book, users)
            found = _as_good(slot, _glance(state, BRISK), like)
            # Users with a common header had one beam, which hears only the strongest of them.
            if found and found.noise_power < AS_QUIET * like.noise_power:
                return found
        state = _start(slot @ mixture(antennas, NARROW_BEAMS), book, users)
        if found := _as_good(slot, _glance(state, ROUGH_BRISK if rough else BRISK), like):
            return found
        if state.is_clear:
            return _fit(slot, state)
        if rough and length / 8 < state.found < length / 2 and (found := _top_up(slot, state)):
            return found
        known = state.indices[state.llrs > 0]
        if (
            rough
            and len(known) < MANY_FAINT / 2
            and (found := _faint_crowd(slot, codebook, MANY_FAINT))
        ):
            return found
    state = _start(slot, codebook, users)
    return _as_good(slot, _search(state, known), like) or _fit(slot, state)


def _fit(slot: ComplexArray, state: MessagePassing) -> Detection:
    """The active codewords' channels on all antennas."""
    best, codebook = np.argsort(-state.llrs)[: state.users or state.found], state.codebook
    found = least_squares(slot, codebook, state.indices[best], state.words[best])
    # At a high SNR, codewords get in by matching what the damping has not yet cancelled.
    # An exact fit leaves them only noise.
    claimed = row_energy(state.estimates[best[: len(found.indices)]])
    level = energy_threshold(slot.shape[1], codebook.size, SCREEN_FALSE_ALARMS)
    real = (row_energy(found.channels) > BORNE_OUT * claimed) | (significance(found) > level)
    return found if real.all() else least_squares(slot, codebook, found.indices[real])


def _as_good(slot: ComplexArray, steps: Steps, like: Detection | None) -> Detection | None:
    """Take the steps, but stop with a fit as soon as that is as good as the other slot's."""
    tried: set[int] = set()
    for state in steps:
        due = like and 0 < len(like.indices) <= state.found and state.found not in tried
        if like and due and len(tried) < EARLY_FITS and state.is_clear:
            tried.add(state.found)
            if _is_as_good(found := _fit(slot, state), like):
                return found
    return None


def _faint_crowd(slot: ComplexArray, codebook: Codebook, least: int) -> Detection | None:
    """What one scan shows, if that is at least so many. Faint users hardly hide each other."""
    found = scan(codebook, slot, np.zeros(0, np.intp)).above(FAINT_FALSE_ALARMS, len(slot) // 2)
    return least_squares(slot, codebook, found) if len(found) >= least else None


def _top_up(slot: ComplexArray, state: MessagePassing) -> Detection | None:
    """The active codewords with those of one scan of all antennas, unless that finds as many."""
    active, codebook = state.llrs > 0, state.codebook
    indices, words = state.indices[active], state.words[active]
    left = scan(
        codebook,
        residual_of(slot, codebook, least_squares(slot, codebook, indices, words)),
        indices,
    )
    if len(new := left.above(TOP_UP_FALSE_ALARMS, len(indices))) == len(indices):
        return None
    words = np.vstack([words, codebook.replicas(new)])
    return least_squares(slot, codebook, np.append(indices, new), words)


def _pursue(
    slot: ComplexArray, codebook: Codebook, users: int | None, like: Detection | None
) -> Detection:
    """Scan and fit by least squares in turn. Message passing needs more samples to average over."""
    indices, residual, noise = np.zeros(0, np.intp), slot, None
    for _ in range(MAX_SCANS):
        room = len(slot) * 2 // 3 - len(indices)
        new = scan(codebook, residual, indices, noise).above(SHORT_FALSE_ALARMS, room)
        if not len(new) and noise is not None:
            break
        indices = np.concatenate([indices, new])
        found = least_squares(slot, codebook, indices)
        if like and 0 < len(like.indices) <= len(indices) and _is_as_good(found, like):
            return found
        residual, noise = residual_of(slot, codebook, found), found.noise_power
    return confirm(slot, codebook, indices, users)


def _is_faint(found: Detection, codebook: Codebook) -> bool:
    """Whether most of its codewords are too weak for the shortcuts."""
    beams = min(found.channels.shape[1], NARROW_BEAMS)
    level = glance_threshold(codebook, beams, SCREEN_FALSE_ALARMS)
    return 2 * np.count_nonzero(significance(found) < level) > len(found.indices)


def _is_as_good(found: Detection, like: Detection) -> bool:
    """Whether it holds no codeword, and leaves none, of under half the other's weakest."""
    ours, theirs = (row_energy(d.channels).min() / d.channels.shape[1] for d in (found, like))
    return bool(ours > theirs / 2 > found.noise_power - like.noise_power)


def _start(slot: ComplexArray, codebook: Codebook, users: int | None) -> MessagePassing:
    """On the strongest eigenbeams."""
    rotation = np.linalg.eigh(covariance_of(slot))[1][:, -max(len(slot) // 3, 1) :]
    return MessagePassing(slot @ rotation.astype(np.complex64), codebook, users)


def _search(state: MessagePassing, known: IndexArray) -> Steps:
    """Scan and settle in turn, until no more codewords turn up beside the `known` ones."""
    if len(known):
        state.admit(known)
        yield from _settle(state)
    quick = glances(state.codebook, state.residual.shape[1])
    if quick:
        yield from _glance(state, BRISK)
    # Glances suffice for strong users. Faint ones, or a crowd, need full scans.
    if not (quick and state.is_clear):
        for _ in range(MAX_SCANS):
            if not (yield from _scan(state)):
                break
    yield from _search_loud_beams(state)


def _glance(state: MessagePassing, brisk: float) -> Steps:
    """Make quick scans while they find more. If faint users show, each must multiply the count."""
    for number in range(MAX_SCANS):
        before = state.found
        more = yield from _scan(state, number)
        if not (more or state.found > before if state.is_clear else state.found > brisk * before):
            return


def _scan(
    state: MessagePassing, glance: int | None = None
) -> Generator[MessagePassing, None, bool]:
    """Admit what one scan finds, settle, and say whether another could find more."""
    length = len(state.residual)
    found = scan(state.codebook, state.residual, state.indices, glance=glance)
    count = min(2 * state.users if state.users else length // 2, length)
    state.admit(new := found.above(SCREEN_FALSE_ALARMS, count))
    return (yield from _settle(state)) or len(new) > 3 * SCREEN_FALSE_ALARMS


def _search_loud_beams(state: MessagePassing) -> Steps:
    """Users who share a few directions are lost in the noise of the others, so scan those alone."""
    for _ in range(MAX_SCANS):
        usual = np.sort(state.variances)[(len(state.variances) - 1) // 2]
        if not (loud := state.variances > LOUD * usual).any():
            return
        found = scan(state.codebook, state.residual[:, loud], state.indices)
        if len(new := found.above(LOUD_FALSE_ALARMS, state.codebook.length // 2)) < 2:
            return
        state.admit(new)
        state.expect_in(loud)
        yield from _settle(state)


def _settle(state: MessagePassing) -> Generator[MessagePassing, None, bool]:
    """Step while more codewords turn active, and say whether another scan could find more."""
    before, first = state.variances, state.found
    for number in range(STEPS_PER_SCAN):
        previous = state.found
        state.step()
        yield state
        # A few codewords hardly disturb each other, so one step that accepts them all will do.
        few = state.found == len(state.llrs) < LIGHT_LOAD * len(state.residual)
        # Many new ones may need a second step before any of them looks active.
        waiting = not number and len(state.llrs) - state.found > 3 * SCREEN_FALSE_ALARMS
        if few or (state.found <= 1.05 * previous and not waiting):
            break
    quieter = np.count_nonzero(state.variances < 0.6 * before)
    return bool(state.found > 1.02 * first or 2 * quieter > len(before))
