"""The chance that a message is wrong, from the odds of everything else that could explain it."""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, logsumexp

from ura.codebooks import FourierCodebook
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, row_energy
from ura.refinement import likelihood
from ura.refinement.candidates import is_faint
from ura.refinement.following import shortlists
from ura.refinement.ghosts import find_ghosts
from ura.refinement.motion import smooth
from ura.refinement.state import State
from ura.refinement.swaps import near_pairs, weigh_swaps
from ura.refinement.tracks import lengths
from ura.refinement.verdict import is_overloaded
from ura.stitching import GAP

NEGLIGIBLE = 3e-4
"""Where the odds against a chunk should be greater, the codebook is searched for its rivals."""
HIDDEN_SHARE = 0.5
"""For each faint user that was found, about so many more are taken to be hidden."""
UNLISTED = 1.6
"""All other codewords together are about so many times as likely as the best few."""
MOVING_TRUST = 0.7
"""The share of its log odds that a moving track keeps. Its speed was chosen to fit its chunks."""
_MOST = 40.0  # Nats past which odds are as good as certain.


def doubts(state: State) -> FloatArray:
    """(accepted,) the chance that each accepted track is not a message that was sent."""
    rows = np.flatnonzero(state.verdict.accepted)
    odds = _other_codewords(state, rows) + _other_links(state, rows)
    odds = odds ** np.where(state.outlook.predicted.models[rows] > 0, MOVING_TRUST, 1)
    if is_overloaded(state):
        odds += _lookalikes(state, rows)
    if isinstance(state.plain, FourierCodebook) and len(state.tracks) > 2:
        channels = state.outlook.heard.channels @ state.noise.whitener.backward
        gains = row_energy(channels).sum(1) / lengths(state.tracks)
        ghosts = find_ghosts(state.tracks, gains, state.codebook.size)
        odds[ghosts[rows]] = np.exp(_MOST)
    return odds / (1 + odds)


def _other_codewords(state: State, rows: IndexArray) -> FloatArray:
    """The odds that a chunk is noise or a hidden user's, and that the true one was passed over."""
    presence, predicted = state.verdict.presence[rows], state.outlook.predicted
    heard, size = state.outlook.heard[rows], state.codebook.size
    claims = presence - _hidden_users(state, heard.channels, heard.variances)
    # All wrong codewords together are as likely as their number, if the true one can be so faint.
    usual = row_energy(predicted.means[rows]) / heard.variances
    scatter = np.sqrt(2 * (1 + usual) * (1 + predicted.variances[rows] / heard.variances))
    odds = np.log(size) + log_ndtr((presence - usual) / scatter) - claims
    for slot, column in enumerate(state.tracks.T):
        if len(close := np.flatnonzero(odds[:, slot] > np.log(NEGLIGIBLE))):
            own = rows[close]
            means, spreads = predicted.means[own, slot], predicted.variances[own, slot]
            shifts = column[own] // size * size
            _, channels, rivals = shortlists(state, slot, means, spreads, shifts, column)
            rivals = rivals - _hidden_users(state, channels, np.array(state.probe_variance(slot)))
            odds[close, slot] = logsumexp(rivals, 1) + np.log(UNLISTED) - claims[close, slot]
    return np.exp(np.minimum(odds, _MOST)).sum(1)


def _hidden_users(state: State, channels: ComplexArray, variances: FloatArray) -> FloatArray:
    """Nats by which users just too faint to be found make these sightings likelier than noise."""
    antennas, bar = channels.shape[-1], np.log(state.codebook.size)
    count = HIDDEN_SHARE * (np.count_nonzero(is_faint(state) & state.verdict.accepted) + 0.1)
    energy, spread = row_energy(channels), variances * 1.5 * bar / antennas
    presence = likelihood.presence(energy, energy, variances, spread, antennas)
    return np.logaddexp(0, presence + np.log(count) - bar)


def _lookalikes(state: State, rows: IndexArray) -> FloatArray:
    """The odds that a chunk is of one of the many users that an overloaded frame leaves."""
    predicted, readings = state.outlook.predicted[rows], state.outlook.readings[rows]
    blur = np.where(readings.present, readings.variances + predicted.variances, 0).max(1)
    distinction = readings.channels.shape[2] * np.log1p(predicted.gains / np.maximum(blur, 1e-30))
    return len(state.slots) * state.codebook.length * np.exp(-distinction)


def _other_links(state: State, rows: IndexArray) -> FloatArray:
    """The odds that some of its chunks and another track's have changed places."""
    loose = rows[~state.outlook.firm[rows]]
    if not len(loose) or not (pairs := near_pairs(state, loose)).size:
        return np.zeros(len(rows))
    swaps = weigh_swaps(state, pairs, replace(state.habits, wary=False))
    complete = (state.tracks[swaps.pairs] != GAP).all((0, 2))
    gains = swaps.gains * np.where(complete, _distinction(state, swaps.pairs), 1)
    odds = np.tile(np.exp(np.minimum(gains, _MOST)), 2)
    return np.bincount(swaps.pairs.reshape(-1), odds, len(state.tracks))[rows]


def _distinction(state: State, pairs: IndexArray) -> FloatArray:
    """(pairs,) the share of the difference between two tracks' channels that is not noise.

    Users at one angle differ in phase alone. Sorting their chunks by the noise of all the other
    directions makes them look far apart, if every channel is taken to be as likely as any other.
    """
    heard = state.outlook.heard
    one, other = smooth(heard, state.outlook.predicted)[pairs]
    apart = (row_energy(one - other) / heard.variances[pairs].sum(0)).sum(1)
    idle = one.shape[2] - 1
    return np.maximum(1 - (idle + 2 * np.sqrt(idle)) / np.maximum(apart, 1e-9), 0)
