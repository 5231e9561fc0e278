"""The refinement's outer loop: link, cancel, search, and again until the residual stops falling."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ura.arrays import ComplexArray, FloatArray, IndexArray
from ura.codebooks import Codebook
from ura.detection.base import Detection
from ura.detection.screening import energy_threshold
from ura.refinement.cancellation import Canceller
from ura.refinement.likelihood import chunk_bar
from ura.refinement.linking import relink
from ura.refinement.motion import Habits, average, crowd_drift, smooth
from ura.refinement.offsets import Offsets
from ura.refinement.restitching import restitch
from ura.refinement.search import Searcher
from ura.refinement.tracks import adopt_strays, read
from ura.refinement.verdict import Verdict, judge
from ura.stitching import GAP
from ura.threads import Mapper

MAX_ROUNDS = 30
IDLE_ROUNDS = 2
"""Rounds in a row that may bring neither a message nor a lower residual."""
PROGRESS = 0.02
"""The share by which the residual must fall for a round to count."""
KEEP_SURPLUS = -5.0
"""A track with less surplus than this is dropped. About ten a slot survive by chance."""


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


def _faint_users(canceller: Canceller, verdict: Verdict) -> int:
    """Messages whose users one slot's energy might have missed. Where some are, more may be."""
    antennas = verdict.readings.channels.shape[2]
    needed = energy_threshold(antennas, canceller.codebook.size, 1.0) - 1
    strengths = verdict.predicted.gains[verdict.accepted] / canceller.probe_variance(0)
    return np.count_nonzero(strengths < 2 * needed)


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
        habits = Habits(crowd_drift(read(tracks, canceller.sightings), max_turn), max_turn)
        tracks, verdict = restitch(tracks, canceller.sightings, habits, codebook, stuck)
        tracks = tracks[verdict.surplus > KEEP_SURPLUS]
        level = canceller.noise_level
        canceller.fit(tracks, habits)
        verdict = judge(tracks, canceller.sightings, habits, codebook)

        found = np.count_nonzero(verdict.accepted)
        idle = 0 if found > most or canceller.noise_level < lowest - PROGRESS else idle + 1
        most, lowest = max(most, found), min(lowest, canceller.noise_level)
        if idle > IDLE_ROUNDS:
            break
        faint = _faint_users(canceller, verdict)
        grown = searcher.fill_gaps(tracks, verdict.readings, habits)
        new = searcher.find_strays(grown, everywhere=bool(faint or not found))
        if faint or not found:
            deep = faint > 1 or searcher.excess > 3
            new = np.concatenate(
                [new, searcher.find_faint(np.concatenate([grown, new]), habits, deep)]
            )
        new = np.concatenate([new, searcher.find_rivals(tracks, verdict, habits)])
        grew = bool(len(new) or (grown != tracks).any())
        settled = canceller.noise_level > level - 10 * PROGRESS
        if not grew and settled and (not verdict.pieces.any() or (stuck and idle)):
            break
        stuck = bool(idle or not grew)
        if grew:
            tracks = np.concatenate([grown, new])
            canceller.fit(tracks, habits)
            verdict = judge(tracks, canceller.sightings, habits, codebook)

    if verdict.pieces.any():
        bar = chunk_bar(codebook.size)
        tracks = relink(tracks, canceller.sightings, habits, bar, loose=True)
        verdict = judge(tracks, canceller.sightings, habits, codebook)
    return _conclude(canceller, tracks, verdict, searcher.excess)


def _conclude(
    canceller: Canceller, tracks: IndexArray, verdict: Verdict, excess: float
) -> Refinement:
    accepted = verdict.accepted
    pieces = tracks[verdict.pieces]
    left = np.count_nonzero(pieces != GAP) / tracks.shape[1]
    delays = canceller.estimate_offsets(tracks, verdict.readings, verdict.predicted)
    turns = verdict.predicted.turns
    channels = average(smooth(verdict.readings, verdict.predicted), turns)
    return Refinement(
        tracks[accepted],
        channels[accepted] @ canceller.whitener.backward,
        canceller.noise_power,
        bool(excess > 5 or left > max(2, 0.2 * np.count_nonzero(accepted))),
        delays[accepted],
        turns[accepted] / (2 * np.pi * canceller.codebook.length),
    )
