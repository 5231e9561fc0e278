"""Reading the burst behind a candidate preamble.

The preamble gives a first channel. A beam from it finds the first codeword, which then serves as
a pilot for the next, and so on. Carrier, timing and channel are followed all along.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ura.air.free.conditioning import HOP_SYMBOLS
from ura.air.free.format.framing import SLOT_BITS
from ura.air.free.format.modulation import Modulation
from ura.air.free.interference.covariances import Covariances, precision_at
from ura.air.free.reading import fingers, loops, tracker
from ura.air.free.reading.codeword_search import CHOICES, choose, write_signs
from ura.air.free.reading.loops import RATE, VALUE
from ura.air.free.reading.tracker import PILOTS, TIMING_WANDER, Slot, Tables, tables_for
from ura.air.free.residual import Residual
from ura.air.free.search.chirp_peaks import BOTH
from ura.air.free.search.chirp_search import Candidate, threshold
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import ZERO, dot, inner

NAMING_SLOTS = 3
"""The first slots hold the nonce, so they tell a burst from all others."""
SCORE_BAR = 4.3
"""A codeword's score is in standard deviations of noise. The best of a slot of noise scores 3.8,
and a burst that can be read scores 5 or more. Trust grows or falls by the distance from the bar."""

_FIRST_TRUST, _CREDIBLE_TRUST, _MOST_TRUST = 0.6, 2.5, 4.0
# A first codeword that scores within this of the best may be the right one, with another length.
_CLOSE_SCORE = 1.0
_SURE_SCORE = 5.5
_UNSTEADY = 0.8
"""A carrier is unsteady if that was ever so probable."""
_PREAMBLE_CHANCE = 1e-4
"""How often noise passes for the preamble, at the candidate's own time and carrier."""
# A phase with less variance than this, in radians, is taken as known.
_KNOWN_PHASE = 0.08
# Signs that hold this share of a slot's energy are mostly right, even if they are no codeword.
_PLAIN_SHARE = 0.6
_CENTRED_SHARE = 0.8
"""A channel with so much of its power in the main tap lies in the middle of the band."""


@dataclass(eq=False)
class Transcript:
    """What was read behind one candidate. It ends early where only noise was found.

    Attributes:
        slots: As many as the first codeword states, or any close rival of it.
        choices: (slots read, CHOICES) each slot's likeliest codewords, best first.
        scores: Likewise, their scores.
        fits: (slots read,) the score of the `signs`.
        signs: (symbols after the preamble,) as decided, without their quarter turns.
        phases: The carrier's in turns, at the middle of each chirp and each slot.
        time, drift: Symbol k peaks at time + k * (1 + drift).
        steady: Whether the phases lie on a line, but for noise.
        credible: Whether the first slots stood so far above noise that a burst is surely there.
    """

    modulation: Modulation
    candidate: Candidate
    slots: int
    choices: IndexArray
    scores: FloatArray
    fits: FloatArray
    signs: FloatArray
    phases: FloatArray
    time: float
    drift: float
    steady: bool
    credible: bool

    @cached_property
    def best(self) -> list[int]:
        """The likeliest codeword of each slot."""
        return self.choices[:, 0].tolist()

    @property
    def slot_length(self) -> int:
        """Symbols in each slot after the first."""
        return int(self.modulation.layouts[self.choices[0, 0], 1])

    @property
    def end(self) -> float:
        """The time in symbols up to which samples matter to this reading."""
        slots = self.slots if self.credible else len(self.choices)
        return self.time + self.modulation.symbols_in(slots, self.slot_length)


class SlotReader:
    """Reads bursts from a residual, as it is at the time."""

    def __init__(self, residual: Residual, modulation: Modulation) -> None:
        self._residual, self._modulation = residual, modulation
        self._tables = {s: tables_for(modulation, residual.oversampling, s) for s in (1, -1)}
        self._least = threshold(len(residual.samples), _PREAMBLE_CHANCE)

    def hears(self, candidate: Candidate) -> bool:
        """Whether its preamble is there."""
        return self._lock(candidate)[3] > 0

    def read(self, candidate: Candidate, anything: bool = False) -> Transcript | None:
        """What lies behind a candidate, or None if not even a first codeword does.

        Args:
            anything: Follow a strong signal for as long as it lasts, codewords or not.
        """
        residual, lock = self._residual, self._lock(candidate)
        if not lock[3]:
            return None
        heard = residual.samples, residual.covariances, self._tables[candidate.sense]
        symbols = residual.horizon - candidate.time - self._modulation.symbols_in(0, 0)
        room = symbols / self._modulation.slot_length
        found = _follow(*heard, candidate, lock, room, anything)
        transcript = Transcript(self._modulation, candidate, *found)
        if len(transcript.fits) + 1 > room:
            residual.load(range(int(candidate.time) // HOP_SYMBOLS, residual.blocks))
            return self.read(candidate, anything)
        if len(transcript.fits) == 1 and transcript.fits[0] < SCORE_BAR:
            return None
        if transcript.credible and (centred := self._centred(candidate, lock[0])) is not candidate:
            inside = 2 * abs(centred.frequency) < residual.oversampling - 1
            return self.read(centred, anything) if inside else None
        return transcript

    def _lock(self, candidate: Candidate) -> tuple[ComplexArray, float, float, float]:
        heard = self._residual.samples, self._residual.covariances, self._tables[candidate.sense]
        return tracker.lock_on(*heard, candidate, self._least)

    def _centred(self, candidate: Candidate, channel: ComplexArray) -> Candidate:
        """The edge of a strong burst's band repeats its symbols, a whole symbol rate off."""
        if _main_share(channel) > _CENTRED_SHARE:
            return candidate
        carriers = (candidate.frequency + step for step in (0, 1, -1))
        edge = self._residual.oversampling / 2
        rivals = [candidate._replace(frequency=each) for each in carriers if abs(each) <= edge]
        locks = map(self._lock, rivals)
        best = np.argmax([float(np.linalg.norm(lock[0])) if lock[3] else 0 for lock in locks])
        return rivals[best] if best else candidate


@compiled
def _main_share(channel: ComplexArray) -> float:
    powers = channel.real**2 + channel.imag**2
    return powers[0].sum() / powers.sum()


@compiled
def _turn_back(values: FloatArray, sense: int) -> None:
    """Take the quarter turns off a planar row."""
    for k in range(0, values.shape[1], 4):
        up, down = k + 2 - sense, k + 2 + sense
        values[0, up], values[1, up] = values[1, up], -values[0, up]
        values[0, k + 2], values[1, k + 2] = -values[0, k + 2], -values[1, k + 2]
        values[0, down], values[1, down] = -values[1, down], values[0, down]


@compiled
def _decide_plainly(values: FloatArray, signs: FloatArray, score: float) -> float:
    """If each symbol's own sign fits far better than the codeword, take those. Returns the fit."""
    total = ZERO
    for k in range(len(signs)):
        total += abs(values[0, k])
    fit = total / np.sqrt(inner(values, values).real / 2 + 1e-30)
    # The burst itself has a size of 1 behind its beams. What is much larger is another's.
    if fit**2 < _PLAIN_SHARE * 2 * len(signs) or score > 0.8 * fit or total > 2 * len(signs):
        return score
    for k in range(len(signs)):
        signs[k] = 1 if values[0, k] > 0 else -1
    return fit


@compiled
def _as_pilot(values: FloatArray, signs: FloatArray, sense: int) -> float:
    """Replace the values by the decided symbols. Returns the frequency error that they showed."""
    half = len(signs) // 2
    early = complex(dot(values[0], signs[:half]), dot(values[1], signs[:half]))
    late = complex(dot(values[0, half:], signs[half:]), dot(values[1, half:], signs[half:]))
    values.fill(0)
    for k in range(0, len(signs), 4):
        values[0, k], values[1, k + 1] = signs[k], sense * signs[k + 1]
        values[0, k + 2], values[1, k + 3] = -signs[k + 2], -sense * signs[k + 3]
    between = late * early.conjugate()
    return np.arctan2(between.imag, between.real) / (2 * np.pi * half)


@compiled
def _stated_slots(layouts: IndexArray, choices: IndexArray, scores: FloatArray) -> int:
    """The most that the first codeword states, or any close rival of it."""
    slots = 1
    for rank in range(CHOICES):
        if scores[rank] >= scores[0] - _CLOSE_SCORE:
            slots = max(slots, layouts[choices[rank], 0])
    return slots


@compiled
def _follow(
    samples: ComplexArray,
    covariances: Covariances,
    tables: Tables,
    candidate: Candidate,
    lock: tuple[ComplexArray, float, float, float],
    room: float,
    anything: bool,
) -> tuple[Any, ...]:
    """Read slots while there is trust and `room`. Returns a `Transcript`'s fields from `slots`."""
    chirp, length, paired = tables.preamble.shape[2], tables.first_length, candidate.chirps == BOTH
    sender = tracker.start_tracker(tables, lock, paired)
    outputs = np.empty((len(samples), 2, 2, length + fingers.MARGIN), np.float32)
    measured, longest = np.empty_like(sender.channel), tables.layouts[-1, 0]
    choices, scores = np.empty((longest, CHOICES), np.intp), np.empty((longest, CHOICES))
    fits, phases = np.empty(longest), np.empty(longest + 2)
    decided = np.empty(longest * length, np.float32)
    count, slots, stated, done, middle = 0, 1, 1, 0, 0.0  # Times count from the preamble's end.
    trust, credible, steady = _FIRST_TRUST, False, paired
    while trust > 0 and count + 1 <= min(slots, longest, room):
        # Hear the slot where the tracker expects it.
        step, middle = done + length / 2 - middle, done + length / 2
        phase, frequency, variance = loops.predict_carrier(sender.carrier, step)
        loops.advance(sender.timing, step, TIMING_WANDER)
        first, values = sender.timing[VALUE] + 2 * chirp + done, np.empty((2, length), np.float32)
        fingers.filter_slot(samples, tables.filters, first, length, phase, frequency, outputs)
        precision = precision_at(covariances, first)
        beams = fingers.steer(precision, sender.channel, sender.quality[PILOTS])
        fingers.combine(outputs, beams, tables.rake, values)
        _turn_back(values, candidate.sense)

        # Decide it.
        spread = 4 * np.pi**2 * variance  # The phase's variance in radians.
        certainty = 0.25 / spread if spread > _KNOWN_PHASE else np.inf
        allowed = 1 << SLOT_BITS if count else len(tables.layouts)
        choose(values, allowed, certainty, choices[count], scores[count])
        fit, signs = scores[count, 0], decided[done:][:length]
        write_signs(choices[count, 0], signs)
        fits[count] = fit = _decide_plainly(values, signs, fit) if anything else fit
        trust = min(trust + fit - SCORE_BAR, _MOST_TRUST)
        credible |= trust > _CREDIBLE_TRUST

        # Use it as a pilot.
        frequency += _as_pilot(values, signs, candidate.sense)
        fingers.measure_channel(outputs, values, tables.rake, measured)
        belief = 1 / (1 + np.exp(min(3 * (SCORE_BAR - fit), 6.0)))
        slot = Slot(measured, beams, phase, frequency, length, fit, belief)
        phases[count + 2] = tracker.learn(sender, slot, tables.slope)
        steady &= loops.unsteadiness(sender.carrier) < _UNSTEADY

        count, done, length = count + 1, done + length, tables.layouts[choices[0, 0], 1]
        stated = _stated_slots(tables.layouts, choices[0], scores[0])
        slots = max(stated, count + 1 if anything and fit > _SURE_SCORE else 0)

    phases[0], phases[1] = -lock[2] * chirp / 2, lock[2] * chirp / 2
    if not paired and count > 1:  # One chirp tells no phase, so the slots' are continued back.
        rate = (phases[3] - phases[2]) / ((tables.first_length + length) / 2)
        phases[1] = phases[2] - rate * (chirp + tables.first_length) / 2
        phases[0] = phases[1] - rate * chirp
    time = sender.timing[VALUE] - (2 * chirp + middle) * sender.timing[RATE]
    ranked = choices[:count].copy(), scores[:count].copy(), fits[:count].copy()
    heard = decided[:done].copy(), phases[: count + 2].copy()
    return (stated, *ranked, *heard, time, sender.timing[RATE], steady, credible)
