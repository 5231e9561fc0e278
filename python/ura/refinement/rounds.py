"""The refinement's outer loop: link, cancel, search, and again until the residual stops falling."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ura.codebooks import Codebook
from ura.detection.base import Detection
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray
from ura.parallel.threads import Mapper
from ura.refinement.cancellation import Canceller
from ura.refinement.motion import average, smooth
from ura.refinement.offsets import Offsets
from ura.refinement.restitching import join_loosely, restitch
from ura.refinement.search import Searcher
from ura.refinement.tracks import adopt_strays
from ura.refinement.verdict import Verdict, beyond_doubt, judge
from ura.stitching import GAP

MAX_ROUNDS = 24
IDLE_ROUNDS = 2
"""Rounds in a row that may make no progress."""
PROGRESS = 0.04
"""The share by which the residual must fall, or the messages grow, for a round to count."""
SETTLED = 0.2
"""A fit that lowers the residual by more than this share is worth another round."""
OVERLOAD_EXCESS = 3.5
"""Standard deviations by which the residual must hold more codewords than noise would."""
OVERLOAD_SHARE = 0.2
"""Users found only in part, as a share of the messages, that also make a frame overloaded."""


@dataclass(frozen=True, eq=False)
class Refinement:
    """The users that refinement is sure of.

    Attributes:
        chunks: (found, slots) codeword indices.
        channels: (found, antennas).
        noise_power: Residual power per sample and antenna.
        overloaded: Many users are left in the frame.
        delays: (found,) in samples.
        frequencies: (found,) in cycles a sample.
    """

    chunks: IndexArray
    channels: ComplexArray
    noise_power: float
    overloaded: bool
    delays: FloatArray
    frequencies: FloatArray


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
    length = codebook.length
    max_turn = min(2 * np.pi * offsets.max_frequency * length, np.pi) if offsets else 0.0
    canceller = Canceller(slots, codebook, detections, offsets, map_slots)
    searcher = Searcher(canceller)
    tracks = adopt_strays(tracks, [found.indices for found in detections])
    most, lowest, idle, stuck = 0, canceller.noise_level, 0, False
    for _ in range(MAX_ROUNDS):
        tracks, habits = restitch(tracks, canceller.sightings, max_turn, codebook, stuck)
        before = canceller.noise_level
        canceller.fit(tracks, habits)
        verdict = judge(tracks, canceller.sightings, habits, codebook)

        found = np.count_nonzero(verdict.accepted)
        advanced = found > most * (1 + PROGRESS) or canceller.noise_level < lowest - PROGRESS
        idle = 0 if advanced else idle + 1
        most, lowest = max(most, found), min(lowest, canceller.noise_level)
        if idle > IDLE_ROUNDS or searcher.spent(found):
            break
        grown = searcher.search(tracks, verdict, habits)
        grew = not np.array_equal(grown, tracks)
        settled = canceller.noise_level > before - SETTLED
        if not grew and settled and (not verdict.pieces.any() or (stuck and idle)):
            break
        stuck = bool(idle or not grew)
        if grew:
            tracks = grown
            canceller.fit(tracks, habits)

    tracks, verdict = join_loosely(tracks, canceller.sightings, habits, codebook)
    return _conclude(canceller, tracks, verdict, searcher.excess)


def _conclude(
    canceller: Canceller, tracks: IndexArray, verdict: Verdict, excess: float
) -> Refinement:
    left = np.count_nonzero(tracks[verdict.pieces] != GAP) / tracks.shape[1]
    overloaded = excess > OVERLOAD_EXCESS or left > max(2, OVERLOAD_SHARE * verdict.accepted.sum())
    accepted = beyond_doubt(verdict, canceller.codebook) if overloaded else verdict.accepted
    delays = canceller.estimate_offsets(tracks, verdict.readings, verdict.predicted)
    turns = verdict.predicted.turns
    channels = average(smooth(verdict.readings, verdict.predicted), turns)
    return Refinement(
        tracks[accepted],
        channels[accepted] @ canceller.whitener.backward,
        canceller.noise_power,
        bool(overloaded),
        delays[accepted],
        turns[accepted] / (2 * np.pi * canceller.codebook.length),
    )
