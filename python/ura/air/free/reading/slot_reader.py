"""Reading the burst behind a candidate preamble.

The preamble gives a first channel. A beam from it finds the first codeword, which then serves as
a pilot for the next, and so on. Carrier, timing and channel are followed all along.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ura.air.free import delay_taps
from ura.air.free.delay_taps import RAKE_TAPS
from ura.air.free.format.modulation import Modulation
from ura.air.free.interference.covariances import Covariances, precision_at
from ura.air.free.reading.beams import blend, delay, lateness, response, scale, steer
from ura.air.free.reading.carrier_loop import (
    correct_carrier,
    predict_carrier,
    start_carrier,
    unsteadiness,
)
from ura.air.free.reading.codeword_search import CHOICES, COLUMNS, choose, write_signs
from ura.air.free.reading.fingers import (
    MARGIN,
    combine,
    filter_slot,
    matched_filters,
    measure_channel,
)
from ura.air.free.reading.loops import RATE, RATE_VARIANCE, VALUE, VARIANCE, advance, correct
from ura.air.free.residual import Residual
from ura.air.free.search.chirp_peaks import BOTH
from ura.air.free.search.chirp_search import Candidate, threshold
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import ZERO, inner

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
# A pulled carrier moves the chirps' peaks, and so their timing. Fading moves it a little.
_CHIRP_TIMING, _RIDGE_TIMING, _TIMING_WANDER = 0.05**2, 0.3**2, 1e-14
# The channel's memory is as short as it can be while its noise costs this share of the SINR.
_ESTIMATION_LOSS = 0.03
_FASTEST_UPDATE = 0.7


@dataclass(eq=False)
class Reading:
    """What was read behind one candidate. It ends early where only noise was found.

    Attributes:
        slots: As many as the first codeword states, or any close rival of it.
        choices: For each slot that was read, its likeliest codewords, best first.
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
    choices: list[list[int]]
    scores: list[list[float]]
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
        return [choices[0] for choices in self.choices]

    @property
    def slot_length(self) -> int:
        """Symbols in each slot after the first."""
        return int(self.modulation.layouts[self.choices[0][0], 1])

    @property
    def end(self) -> float:
        """The time in symbols up to which samples matter to this reading."""
        slots = self.slots if self.credible else len(self.choices)
        return self.time + self.modulation.symbols_in(slots, self.slot_length)


class _Tables(NamedTuple):
    """A modulation, as compiled code needs it. The preamble is two planar rows.

    Attributes:
        sense: -1 for bursts whose spectrum is mirrored. Their symbols turn the other way.
    """

    filters: FloatArray
    rake: FloatArray
    slope: float
    preamble: FloatArray
    columns: IndexArray
    layouts: IndexArray
    first_length: int
    clock_error: float
    sense: int


class SlotReader:
    """Reads bursts from a residual, as it is at the time."""

    def __init__(self, residual: Residual, modulation: Modulation) -> None:
        self._residual, self._modulation = residual, modulation
        self._tables = {s: _tables(modulation, residual.oversampling, s) for s in (1, -1)}
        self._least = threshold(len(residual.samples), _PREAMBLE_CHANCE)
        most = int(modulation.layouts[:, 0].max())
        self._choices, self._scores = np.empty((most, CHOICES), np.intp), np.empty((most, CHOICES))
        self._fits, self._phases = np.empty(most), np.empty(most + 2)
        self._signs = np.empty(most * modulation.slot_length, np.float32)

    def hears(self, candidate: Candidate) -> bool:
        """Whether its preamble is there."""
        return self._locked(candidate)[3] > 0

    def _locked(self, candidate: Candidate) -> tuple[ComplexArray, float, float, float]:
        time, frequency, _, chirps, sense = candidate
        heard = self._residual.samples, self._residual.covariances, self._tables[sense]
        return _lock(*heard, time, frequency, chirps, self._least)

    def _power(self, candidate: Candidate) -> float:
        channel, _, _, sinr = self._locked(candidate)
        return float(np.vdot(channel, channel).real) if sinr else 0.0

    def read(self, candidate: Candidate, anything: bool = False) -> Reading | None:
        """What lies behind a candidate, or None if not even a first codeword does.

        Args:
            anything: Follow a strong signal for as long as it lasts, codewords or not.
        """
        channel, time, frequency, sinr = self._locked(candidate)
        if not sinr:
            return None
        samples, covariances = self._residual.samples, self._residual.covariances
        paired, tables = candidate.chirps == BOTH, self._tables[candidate.sense]
        found = self._choices, self._scores, self._fits, self._signs, self._phases
        count, slots, time, drift, steady, credible = _follow(
            samples, covariances, tables, channel, time, frequency, sinr, paired, anything, *found
        )
        if not count or (count == 1 and self._fits[0] < SCORE_BAR):
            return None
        if credible and (centred := self._centred(candidate)) is not candidate:
            inside = 2 * abs(centred.frequency) < self._residual.oversampling - 1
            return self.read(centred, anything) if inside else None
        symbols = self._modulation.layouts[self._choices[0, 0], 1] * (count - 1)
        return Reading(
            self._modulation,
            candidate,
            slots,
            self._choices[:count].tolist(),
            self._scores[:count].tolist(),
            self._fits[:count].copy(),
            self._signs[: self._modulation.slot_length + symbols].copy(),
            self._phases[: count + 2].copy(),
            time,
            drift,
            steady,
            credible,
        )

    def _centred(self, candidate: Candidate) -> Candidate:
        """The edge of a strong burst's band repeats its symbols, a whole symbol rate off."""
        carriers = (candidate.frequency + step for step in (1, -1))
        edge = self._residual.oversampling / 2
        others = [candidate._replace(frequency=each) for each in carriers if abs(each) <= edge]
        rivals = [(power, other) for other in others if (power := self._power(other))]
        return max([*rivals, (self._power(candidate), candidate)])[1] if rivals else candidate


@cache
def _tables(modulation: Modulation, oversampling: int, sense: int) -> _Tables:
    chirps = modulation.preamble.reshape(2, -1)
    return _Tables(
        matched_filters(modulation, oversampling),
        *delay_taps.rake(modulation),
        np.stack([chirps.real, sense * chirps.imag], axis=1).astype(np.float32),
        COLUMNS,
        modulation.layouts[modulation.layouts[:, 0] > 0],
        modulation.slot_length,
        modulation.clock_error,
        sense,
    )


@compiled
def _lock(
    samples: ComplexArray,
    covariances: Covariances,
    tables: _Tables,
    time: float,
    frequency: float,
    chirps: int,
    least: float,
) -> tuple[ComplexArray, float, float, float]:
    """Measure the preamble: its channel, time, frequency and SINR, or an SINR of 0 for none."""
    length, precision = tables.preamble.shape[2], precision_at(covariances, time + 192)
    outputs = np.empty((2, len(samples), 2, 2, length + MARGIN), np.float32)
    channels = np.zeros((3, len(samples), RAKE_TAPS), np.complex128)
    first, stop = (0, 2) if chirps == BOTH else (chirps, chirps + 1)
    for half in range(first, stop):
        start, phase = time + half * length, (half - 0.5) * length * frequency
        filter_slot(samples, tables.filters, start, length, phase, frequency, outputs[half])
        measure_channel(outputs[half], tables.preamble[half], tables.rake, channels[half])
    channel, beams = channels[first], channels[2]
    steer(precision, channel, 1e-9, beams)
    if chirps == BOTH:
        between = response(beams, channels[1])
        turn = np.arctan2(between.imag, between.real)
        scale(channel, complex(np.cos(turn / 2), np.sin(turn / 2)))
        scale(channels[1], complex(np.cos(turn / 2), -np.sin(turn / 2)))
        blend(channel, channels[1], 0.5)
        frequency += turn / (2 * np.pi * length)
        steer(precision, channel, 1e-9, beams)
        late = lateness(beams, channel, tables.slope)
        delay(channel, late, tables.slope)
        time += late
    # Each half is held against what its beam lets through, as the level may change within a block.
    values, share = np.empty((2, length), np.float32), 1.0
    for half in range(first, stop):
        combine(outputs[half], beams, tables.rake, values)
        match = abs(inner(values, tables.preamble[half])) ** 2
        share *= (match / (length * inner(values, values).real + 1e-30)) ** (1 / (stop - first))
    passed = share * length * (stop - first) > least
    return channel, time, frequency, share / max(1 - share, 0.1) if passed else 0.0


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
    half, early, late = len(signs) // 2, 0j, 0j
    for k in range(half):
        early += complex(values[0, k] * signs[k], values[1, k] * signs[k])
        late += complex(
            values[0, k + half] * signs[k + half], values[1, k + half] * signs[k + half]
        )
    for k in range(len(signs)):
        values[0, k] = values[1, k] = 0
    for k in range(0, len(signs), 4):
        values[0, k], values[1, k + 1] = signs[k], sense * signs[k + 1]
        values[0, k + 2], values[1, k + 3] = -signs[k + 2], -sense * signs[k + 3]
    between = late * early.conjugate()
    return np.arctan2(between.imag, between.real) / (2 * np.pi * half)


@compiled
def _follow(
    samples: ComplexArray,
    covariances: Covariances,
    tables: _Tables,
    channel: ComplexArray,
    time: float,
    frequency: float,
    sinr: float,
    paired: bool,
    anything: bool,
    choices: IndexArray,
    scores: FloatArray,
    fits: FloatArray,
    signs: FloatArray,
    phases: FloatArray,
) -> tuple[int, int, float, float, bool, bool]:
    """Fill the last five arrays. Returns the slots read and stated, and the rest of a `Reading`."""
    chirp, length, antennas = tables.preamble.shape[2], tables.first_length, len(samples)
    pilots, steep = (1.0 + paired) * chirp, tables.slope**2
    carrier = start_carrier(frequency, 1 / (8 * np.pi**2 * sinr * pilots), chirp, paired)
    timing = np.zeros(5)  # Of symbol 0, as it seems from further on.
    timing[VALUE], timing[RATE_VARIANCE] = time, tables.clock_error**2
    timing[VARIANCE] = 1 / (2 * steep * sinr * pilots) + (
        _CHIRP_TIMING if paired else _RIDGE_TIMING
    )
    advance(timing, 1.0 * chirp, _TIMING_WANDER)
    phases[0], phases[1] = -frequency * chirp / 2, frequency * chirp / 2
    outputs = np.empty((antennas, 2, 2, length + MARGIN), np.float32)
    beams = np.empty((antennas, RAKE_TAPS), np.complex128)
    measured = np.empty((antennas, RAKE_TAPS), np.complex128)
    slot, slots, done, step, absorbed = 0, 1, 0, length / 2, 0.0
    trust, credible, steady, middle = _FIRST_TRUST, False, paired, 2.0 * chirp
    while (
        trust > 0
        and slot < len(choices)
        and (slot < slots or (anything and fits[slot - 1] > _SURE_SCORE))
    ):
        phase, frequency, variance = predict_carrier(carrier, step)
        advance(timing, step, _TIMING_WANDER)
        middle, first = middle + step, timing[VALUE] + 2 * chirp + done
        precision, values = precision_at(covariances, first), np.empty((2, length), np.float32)
        filter_slot(samples, tables.filters, first, length, phase, frequency, outputs)
        steer(precision, channel, pilots, beams)
        combine(outputs, beams, tables.rake, values)
        _turn_back(values, tables.sense)

        variance *= 4 * np.pi**2
        certainty = 0.25 / variance if variance > _KNOWN_PHASE else np.inf
        allowed = 16 * tables.columns.shape[1] if slot else len(tables.layouts)
        choose(values, tables.columns, allowed, certainty, choices[slot], scores[slot])
        decided, fit = signs[done : done + length], scores[slot, 0]
        write_signs(choices[slot, 0], tables.columns, decided)
        fits[slot] = fit = _decide_plainly(values, decided, fit) if anything else fit
        trust = min(trust + fit - SCORE_BAR, _MOST_TRUST)
        credible |= trust > _CREDIBLE_TRUST

        offset = _as_pilot(values, decided, tables.sense)
        measure_channel(outputs, values, tables.rake, measured)
        share = min(fit**2 / (2 * length) + 1e-3, 0.9)
        sinr = (sinr + share / (1 - share)) / 2
        # A codeword that may be a chance one tells less.
        belief = 1 / (1 + np.exp(min(3 * (SCORE_BAR - fit), 6.0)))
        energy = min(sinr, 4 * share / (1 - share)) * length * belief
        gain = response(beams, measured)
        turn = np.arctan2(gain.imag, gain.real) / (2 * np.pi)
        noise = 1 / (8 * np.pi**2 * energy)
        moved = correct_carrier(carrier, phase + turn, frequency + offset, noise, length) - phase
        scale(measured, complex(np.cos(2 * np.pi * moved), -np.sin(2 * np.pi * moved)))
        before, late = timing[VALUE], lateness(beams, measured, tables.slope)
        correct(timing, VALUE, late, 1 / (2 * steep * energy))
        delay(measured, timing[VALUE] - before, tables.slope)
        fastest = min(2 * _ESTIMATION_LOSS * energy / antennas, _FASTEST_UPDATE)
        weight = max(belief * length / (pilots + length), fastest)
        pilots = 1 / ((1 - weight) ** 2 / pilots + weight**2 / length)
        blend(channel, measured, weight)
        phases[slot + 2] = phase + absorbed + moved + belief * (turn - moved)
        absorbed += weight * (turn - moved)
        steady &= unsteadiness(carrier) < _UNSTEADY

        done, step = done + length, length / 2
        if not slot:
            length = tables.layouts[choices[0, 0], 1]
            for rank in range(CHOICES):
                if scores[0, rank] >= scores[0, 0] - _CLOSE_SCORE:
                    slots = max(slots, tables.layouts[choices[0, rank], 0])
        slot, step = slot + 1, step + length / 2
    if not paired and slot > 1:
        rate = (phases[3] - phases[2]) / ((tables.first_length + length) / 2)
        phases[1] = phases[2] - rate * (chirp + tables.first_length) / 2
        phases[0] = phases[1] - rate * chirp
    time = timing[VALUE] - middle * timing[RATE]
    return slot, slots, time, timing[RATE], steady, credible
