"""Exchanging chunks between two tracks whose channels come near each other.

Two such users can trade several chunks at once. Moving one chunk at a time never mends that,
because each fits its wrong neighbours. And an exchange that is nearly as likely as the tracks
themselves is the commonest reason to doubt them.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr

from ura.detection.hygamp import LARGE_ARRAY
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray, row_energy
from ura.numerics.compiled import compiled
from ura.refinement import likelihood
from ura.refinement.candidates import faint_gain
from ura.refinement.motion import Habits, forecast
from ura.refinement.state import State
from ura.refinement.tracks import Readings, lengths
from ura.stitching import GAP

NEAR = 14.0
"""Two tracks are near if exchanging their chunks in some one slot costs fewer nats than this."""
PARTNERS = 3
"""Each track is tried with so many of those nearest to it."""
MAX_CROSSINGS = 48
"""Pairs that one pass tries to uncross."""
SURE_GAIN = 0.5
"""Nats by which an exchange must make a pair likelier, so that the next fit does not undo it."""
ALL_SUBSETS = 6
"""In a frame of up to so many slots, every set of them is tried. In a longer one, only runs."""
OVERSIGHT = 1e-3
"""The chance that a track lacks a chunk although that is strong."""


@dataclass(frozen=True, eq=False)
class Swaps:
    """Ways to exchange chunks, one to a row.

    Attributes:
        pairs: (2, swaps) the two tracks.
        slots: (swaps, slots) where they exchange.
        gains: (swaps,) nats by which that makes the pair likelier.
    """

    pairs: IndexArray
    slots: BoolArray
    gains: FloatArray


def log_odds(state: State, readings: Readings, habits: Habits) -> FloatArray:
    """(tracks,) of a user who sent these chunks and whose others were missed, against none."""
    predicted, size, present = forecast(readings, habits), state.codebook.size, readings.present
    chunks, antennas = present.sum(1), readings.channels.shape[2]
    usual = antennas * predicted.gains / state.probe_variance(0)
    missed = log_ndtr((likelihood.chunk_bar(size) - usual) / np.sqrt(2 * usual))
    gaps = np.maximum(missed, np.log(OVERSIGHT)) * (present.shape[1] - chunks)
    return np.logaddexp(predicted.evidence + gaps - np.log(size) * chunks, 0)


def weigh_swaps(state: State, pairs: IndexArray, habits: Habits) -> Swaps:
    """Every exchange that gives one of the (2, pairs) tracks other codewords."""
    heard, ones = state.outlook.heard, state.tracks[pairs] % state.codebook.size
    differs = (ones[0] != ones[1])[:, None]
    slots = _subsets(ones.shape[2]) & differs
    # To exchange all the other slots instead gives the same two tracks.
    first = np.take_along_axis(slots, differs.argmax(2)[:, :, None], 2)
    slots ^= first & differs
    codes = np.where(slots, 1 << np.arange(slots.shape[2]), 0).sum(2)
    repeated = np.tril(codes[:, :, None] == codes[:, None], -1).any(2)
    which, _ = kept = np.nonzero((codes != 0) & ~repeated)
    slots, pairs = slots[kept], pairs[:, which]

    tried, places = np.unique(pairs, return_inverse=True)
    sources = np.where(slots, pairs[::-1, :, None], pairs[:, :, None]).reshape(-1, slots.shape[1])
    sources = np.vstack([sources, tried[:, None].repeat(slots.shape[1], 1)])
    odds = log_odds(state, heard.mixed(sources), habits)
    gains = odds[: pairs.size] - odds[pairs.size :][places.reshape(-1)]
    return Swaps(pairs, slots, gains.reshape(2, -1).sum(0))


def near_pairs(state: State, rows: IndexArray) -> IndexArray:
    """(2, pairs) each of these tracks with the nearest of all tracks, nearest pair first."""
    heard, predicted = state.outlook.heard, state.outlook.predicted
    present = heard.present.T
    means = predicted.means.swapaxes(0, 1).astype(np.complex128)
    channels = np.where(present[:, :, None], heard.channels.swapaxes(0, 1), means)
    noise = np.where(present, heard.variances.T, state.probe_variance(0))
    # A run of exchanged chunks is forecast from one side alone.
    precisions = 1 / (noise + predicted.variances.T + predicted.steps / 2)
    unseen = ~present * noise * means.shape[2]  # The noise that a gap's reading would have.
    own = row_energy(means) - row_energy(channels - means) - unseen
    slack = np.cos(np.minimum(3 * predicted.wobbles.T, np.pi))
    terms = np.stack([precisions, own, row_energy(channels) + unseen, slack], 1)
    costs = np.full((len(rows), len(state.tracks)), np.inf)
    for held, mean, channel, term in zip(present, means, channels, terms):
        takes, gives = mean[rows].conj() @ channel.T, channel[rows].conj() @ mean.T
        _cheapen(costs, rows, held.copy(), term, takes, gives)
    costs[np.arange(len(rows)), rows] = np.inf
    ones, others = np.nonzero(costs < NEAR)
    order = np.lexsort((costs[ones, others], ones))
    order = order[np.arange(len(ones)) - ones.searchsorted(ones) < PARTNERS]
    order = order[np.argsort(costs[ones[order], others[order]])]
    pairs = np.sort([rows[ones[order]], others[order]], 0)
    return pairs[:, np.sort(np.unique(pairs[0] * len(state.tracks) + pairs[1], True)[1])]


@compiled
def _cheapen(
    costs: FloatArray,
    rows: IndexArray,
    present: BoolArray,
    terms: FloatArray,
    takes: ComplexArray,
    gives: ComplexArray,
) -> None:
    """Lower the (rows, tracks) `costs` to those of exchanging the chunks of one more slot.

    Args:
        terms: (4, tracks) each forecast's precision, its energy less its miss, its reading's
            energy, and the cosine of the angle by which its phase may be off.
        takes, gives: The products of a row's forecast with a track's reading, and the reverse.
    """
    for row, one in enumerate(rows):
        for other in range(len(present)):
            take = _turned(takes[row, other], terms[3, one])
            give = _turned(gives[row, other], terms[3, other])
            cost = terms[0, one] * (terms[1, one] + terms[2, other] - 2 * take)
            cost += terms[0, other] * (terms[1, other] + terms[2, one] - 2 * give)
            if present[one] or present[other]:
                costs[row, other] = min(costs[row, other], cost)


@compiled
def _turned(product: complex, cosine: float) -> float:
    """The largest real part that a turn within the angle of this cosine can give."""
    if cosine == 1:
        return product.real
    size = math.sqrt(product.real**2 + product.imag**2)
    turned = product.real * cosine + abs(product.imag) * math.sqrt(1 - cosine**2)
    return size if product.real > size * cosine else turned


def uncross(state: State) -> bool:
    """Make the exchanges that make their pairs likelier, and say whether there were any."""
    loose = ~state.outlook.firm & (2 * lengths(state.tracks) >= len(state.slots))
    if state.slots.shape[2] >= LARGE_ARRAY:  # There, faint tracks are loose but seldom near.
        loose &= state.outlook.predicted.gains > faint_gain(state)
    rows = np.flatnonzero(loose)
    if not len(rows) or not (pairs := near_pairs(state, rows)[:, :MAX_CROSSINGS]).size:
        return False
    swaps = weigh_swaps(state, pairs, state.habits)
    tracks, touched = state.tracks.copy(), set[int]()
    for swap in np.argsort(-swaps.gains)[: np.count_nonzero(swaps.gains > SURE_GAIN)]:
        if touched.isdisjoint(pair := swaps.pairs[:, swap]):
            touched.update(pair)
            tracks[pair] = np.where(swaps.slots[swap], tracks[pair[::-1]], tracks[pair])
    state.tracks = tracks[(tracks != GAP).any(1)]
    return bool(touched)


@lru_cache(maxsize=8)
def _subsets(slots: int) -> BoolArray:
    """(subsets, slots) all without the first slot; or every tail, and every run of one or two."""
    if slots <= ALL_SUBSETS:
        return (np.arange(0, 1 << slots, 2)[:, None] >> np.arange(slots)) & 1 == 1
    spans = {(first, min(first + run, slots)) for first in range(1, slots) for run in (1, 2, slots)}
    starts, ends = np.array(sorted(spans)).T
    return (np.arange(slots) >= starts[:, None]) & (np.arange(slots) < ends[:, None])
