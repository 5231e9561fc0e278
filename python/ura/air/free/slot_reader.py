"""Reading the bursts behind candidate preambles, many at a time.

The preamble gives a first channel. A beam from it finds the first codeword, which then serves as
a pilot for the next, and so on. Carrier, timing and channel are followed all along.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from ura.air.free import coding
from ura.air.free.chirp_search import Candidate
from ura.air.free.coding import PREAMBLE_LENGTH, QUARTER_TURNS, SLOT_LENGTH
from ura.air.free.locks import RAKE_TAPS, Locks
from ura.air.free.residual import Residual
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, row_energy

CHOICES = 4
"""Codewords kept for each slot, for `repair` to choose from."""
NAMING_SLOTS = 3
"""The first slots hold the nonce, so they tell a burst from all others."""

# A codeword's score is in standard deviations of noise. The best of a slot of noise scores 3.8,
# and a burst that can be read scores 5 or more. Trust grows or falls by the distance from the bar.
_SCORE_BAR = 4.3
_FIRST_TRUST, _CREDIBLE_TRUST, _MOST_TRUST = 0.6, 2.5, 4.0
# A first codeword that scores within this of the best may be the right one, with another length.
_CLOSE_SCORE = 1.0
# The preamble gives the phase to a third of a radian, so the first slot may lie partly across it.
_ACROSS = 0.3
_COASTED_SLOTS = 5
_ROWS_IN_CACHE = 12
_BATCH_ROWS = 256
"""Bursts times antennas that are read together."""


@dataclass(eq=False)
class Reading:
    """What was read behind one candidate. It ends early where only noise was found.

    Attributes:
        slots: As many as the first codeword states, or any close rival of it.
        choices: For each slot that was read, its likeliest codewords, best first.
        scores: Likewise, their scores.
        track: For each slot, the carrier's phase in turns and the time of symbol 0, as they
            seemed at the slot's middle. The preamble's come first.
        credible: Whether the first slots stood so far above noise that a burst is surely there.
        trust: The evidence of the latest slots that it goes on.
        coasted: Whether some slots were read in a hurry.
    """

    candidate: Candidate
    slots: int = 1
    choices: list[list[int]] = field(default_factory=list)
    scores: list[list[float]] = field(default_factory=list)
    track: list[list[float]] = field(default_factory=list)
    credible: bool = False
    trust: float = _FIRST_TRUST
    coasted: bool = False

    def add(self, choices: list[int], scores: list[float], track: list[float]) -> None:
        """Append a slot."""
        if not self.choices:
            close = (i for i, score in zip(choices, scores) if score >= scores[0] - _CLOSE_SCORE)
            self.slots = max(map(coding.stated_slots, close))
        self.choices.append(choices)
        self.scores.append(scores)
        self.track.append(track)
        self.trust = min(self.trust + scores[0] - _SCORE_BAR, _MOST_TRUST)
        self.credible |= self.trust > _CREDIBLE_TRUST

    @property
    def unfinished(self) -> bool:
        """Whether another slot is worth reading."""
        return self.trust > 0 and len(self.choices) < self.slots

    @property
    def best(self) -> list[int]:
        """The likeliest codeword of each slot."""
        return [choices[0] for choices in self.choices]

    @property
    def end(self) -> float:
        """The time in symbols up to which samples matter to this reading."""
        slots = self.slots if self.credible else len(self.choices)
        return self.candidate.time + coding.symbols_in(slots)


def read_bursts(
    residual: Residual,
    candidates: list[Candidate],
    go_on: Callable[[Reading], bool],
    hurry: bool = False,
) -> list[Reading]:
    """One reading for each candidate, in the same order.

    Args:
        go_on: Asked about each reading once, when it has `NAMING_SLOTS`.
        hurry: Coast through most slots on one beam and on predictions. That halves the work, and
            is enough for a burst that is clear and fades slowly.
    """
    readings = [Reading(candidate) for candidate in candidates]
    batch = max(1, _BATCH_ROWS // len(residual.samples))
    for first in range(0, len(readings), batch):
        _read_batch(residual, readings[first : first + batch], go_on, hurry)
    return readings


def middles(slots: int) -> FloatArray:
    """The symbol at the middle of the preamble and of each slot: the times of a `track`."""
    edges = np.r_[0, PREAMBLE_LENGTH + SLOT_LENGTH * np.arange(slots + 1)]
    return (edges[:-1] + edges[1:] - 1) / 2


def _read_batch(
    residual: Residual, readings: list[Reading], go_on: Callable[[Reading], bool], hurry: bool
) -> None:
    locks = Locks.on_preambles(residual, [reading.candidate for reading in readings])
    for reading, track in zip(readings, locks.track().tolist()):
        reading.track += track
    locks.advance((PREAMBLE_LENGTH + SLOT_LENGTH) / 2)
    slot = 0
    while readings:
        coast = hurry and (slot - NAMING_SLOTS) % (_COASTED_SLOTS + 1) == 0
        choices, scores = (_coast if coast else _read_slot)(residual, locks, slot)
        count = choices.shape[1]
        rows = zip(readings, choices.tolist(), scores.tolist(), locks.track(count).tolist())
        for reading, *columns in rows:
            reading.coasted |= coast
            for found in zip(*columns):
                if reading.unfinished:
                    reading.add(*found)
        slot += count
        locks.advance(count * SLOT_LENGTH)
        going = np.array([reading.unfinished for reading in readings])
        if slot == NAMING_SLOTS:
            for row, aliased in enumerate(locks.on_one_edge(residual).tolist()):
                readings[row].credible &= not aliased
                going[row] &= not aliased and go_on(readings[row])
        if not going.all():
            readings, locks = list(compress(readings, going)), locks.only(going)


def _read_slot(residual: Residual, locks: Locks, slot: int) -> tuple[IndexArray, FloatArray]:
    """Decide a slot and learn from it. Returns (bursts, 1, CHOICES) codewords and scores."""
    windows, beams = locks.windows(residual, slot), locks.beams(residual, slot)
    choices, scores = _choose(windows.symbols(beams), sure_of_phase=slot > 0)
    measured = windows.measure(coding.signs(choices[:, 0]) * QUARTER_TURNS, RAKE_TAPS)
    locks.learn(beams, measured, scores[:, 0])
    return choices[:, None], scores[:, None]


def _coast(residual: Residual, locks: Locks, slot: int) -> tuple[IndexArray, FloatArray]:
    """Decide several slots and learn nothing. Returns (bursts, slots, CHOICES) likewise."""
    beam = locks.beams(residual, slot + _COASTED_SLOTS // 2)[:, :, 0]
    choices, scores = _choose(locks.windows(residual, slot, _COASTED_SLOTS, beam).symbols())
    return choices.reshape(len(beam), -1, CHOICES), scores.reshape(len(beam), -1, CHOICES)


def _choose(values: ComplexArray, sure_of_phase: bool = True) -> tuple[IndexArray, FloatArray]:
    """The likeliest codewords for (rows, SLOT_LENGTH) values, and their scores."""
    noise = np.sqrt(row_energy(values) / 2 + np.float32(1e-30))
    values = values * QUARTER_TURNS.conj() * (1 / noise)[:, None]
    choices = np.empty((len(values), CHOICES), np.intp)
    scores = np.empty(choices.shape)
    for first in range(0, len(values), _ROWS_IN_CACHE):
        some = slice(first, first + _ROWS_IN_CACHE)
        matches = coding.correlate(values[some].real)
        if not sure_of_phase:
            across = coding.correlate(values[some].imag * np.float32(_ACROSS))
            np.abs(across, out=across)
            matches *= np.float32(np.sqrt(1 - _ACROSS**2))
            matches += across
        rows = np.arange(len(matches))
        for rank in range(CHOICES):
            choices[some, rank] = best = matches.argmax(axis=1)
            scores[some, rank] = matches[rows, best]
            matches[rows, best] = -np.inf
    return choices, scores
