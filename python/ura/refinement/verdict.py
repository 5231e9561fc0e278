"""Which tracks are messages. There is no checksum, so the likelihood has to decide."""

from dataclasses import replace

import numpy as np

from ura.numerics.arrays import BoolArray, FloatArray, row_energy
from ura.refinement import likelihood
from ura.refinement.candidates import CROWD_ANTENNAS
from ura.refinement.motion import forecast
from ura.refinement.state import State, Verdict
from ura.refinement.tracks import drop_unreadable, lengths
from ura.stitching import GAP

FALSE_ALARM_RATE = 1e-5
"""Bound on the chance that noise yields a message in a frame.

A likelihood ratio has mean 1 under noise. So of all possible messages, one exceeds their number
over this rate with at most this probability, however hard the receiver searches.
"""
_MARGIN = -np.log(FALSE_ALARM_RATE)
DOUBT = 5.0
"""A chunk that beats all its rivals together by less than this may be wrong."""
KEEP_SURPLUS = -5.0
"""A track with less surplus than this is dropped. About ten a slot survive by chance."""
OVERLOAD_EXCESS = 3.5
"""Standard deviations by which the residual must hold more codewords than noise would."""
OVERLOAD_SHARE = 0.2
"""Users found only in part, as a share of the messages, that also make a frame overloaded."""


def presences(state: State) -> FloatArray:
    """(tracks, slots) presence of each chunk, after taking off its other owners; 0 at a gap."""
    heard, predicted = state.outlook.heard, state.outlook.predicted
    energy, miss = row_energy(heard.channels), row_energy(heard.channels - predicted.means)
    antennas = heard.channels.shape[2]
    return likelihood.presence(energy, miss, heard.variances, predicted.variances, antennas)


def _surplus(state: State, evidence: FloatArray, chunks: FloatArray) -> FloatArray:
    """(tracks,) log likelihood ratio, less the log of the number of tracks of so many chunks."""
    shared = state.outlook.owners > 1
    if state.codebook.shifts > 1:
        # Another user's codewords at another delay may be just its echo, so they prove nothing.
        chunks = np.maximum(chunks - shared.sum(1), 1)
    elif shared.any():
        evidence = evidence + (presences(state) * shared).sum(1)
    return evidence - np.log(state.codebook.size) * chunks - np.log(state.codebook.cells)


def prune(state: State) -> None:
    """Drop the tracks that look like noise."""
    surplus = _surplus(state, state.outlook.predicted.evidence, lengths(state.tracks))
    state.tracks = state.tracks[surplus > KEEP_SURPLUS]
    if state.codebook.shifts > 1:
        state.tracks = drop_unreadable(state.tracks, state.codebook.size)


def judge(state: State) -> None:
    """Weigh every track, and keep the verdict in the state."""
    if hasattr(state, "verdict") and state.verdict.outlook is state.outlook:
        return
    tracks, outlook, presence = state.tracks, state.outlook, presences(state)
    real = _surplus(state, outlook.predicted.evidence, lengths(tracks)) > _MARGIN
    # Below this, the sum of all other codewords is likelier than the chunk.
    sure = (tracks != GAP) & (presence > np.log(state.codebook.size) - 1.5)
    accepted = real & sure.all(1) & peel(state) & discount_repeats(state)
    state.verdict = Verdict(outlook, presence, accepted, real & ~accepted)


def peel(state: State) -> BoolArray:
    """(tracks,) those that stand out even when all that have not yet done so count as noise.

    Enough wrong codewords can soak up the noise, and then vouch for each other against what little
    is left. Real users can be taken off one after another, starting with nothing cancelled.
    """
    (slots, length, antennas), counts = state.slots.shape, lengths(state.tracks)
    powers = state.outlook.predicted.gains * counts / slots
    needed = np.log(state.codebook.size) * counts + _MARGIN * (counts == slots)
    enough = needed
    if antennas >= CROWD_ANTENNAS and 2 * len(powers) > length:
        # None of a crowd stands out at first. Those that are likelier real than not make room.
        enough = np.log(state.codebook.size) * counts - np.log(len(powers))
    peeled = np.zeros(len(powers), bool)
    while True:
        noise = 1 + np.maximum(powers[~peeled].sum() - powers * ~peeled, 0)
        strengths = powers * slots * length / noise
        evidence = antennas * (strengths - np.log1p(strengths))
        if not (passed := ~peeled & (evidence > enough)).any():
            return peeled & (evidence > needed)
        peeled |= passed


def discount_repeats(state: State) -> BoolArray:
    """(tracks,) those that still pass when a repeated codeword counts once, as DC or a tone's."""
    tracks, readings = state.tracks, state.outlook.readings
    plain = tracks % state.codebook.size
    repeats = (plain[:, :, None] == plain[:, None, :]).sum(2)
    suspect = (repeats > 1).any(1) & (tracks != GAP).all(1)
    if not suspect.any():
        return ~suspect
    thinned = forecast(replace(readings, variances=readings.variances * repeats), state.habits)
    return ~suspect | (_surplus(state, thinned.evidence, (1 / repeats).sum(1)) > _MARGIN)


def is_overloaded(state: State) -> bool:
    """Whether many users are left in the residual, or were found only in part."""
    left = lengths(state.tracks[state.verdict.pieces]).sum() / state.tracks.shape[1]
    many = max(2, OVERLOAD_SHARE * state.verdict.messages)
    return bool(state.effort.excess > OVERLOAD_EXCESS or left > many)
