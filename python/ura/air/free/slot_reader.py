"""Reading the bursts behind candidate preambles, many at a time.

The preamble gives a first channel. A beam from it finds the first codeword, which then serves as
a pilot for the next, and so on. Carrier, timing and channel are followed all along.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields

import numpy as np
import scipy.fft

from ura.air.free import coding, delay_taps, loops
from ura.air.free.chirp_search import Candidate
from ura.air.free.coding import CHIRP_LENGTH, PREAMBLE_LENGTH, SLOT_LENGTH
from ura.air.free.loops import RATE, VALUE
from ura.air.free.phasors import phasors, ramps
from ura.air.free.residual import Residual
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray, row_energy

CHOICES = 4
"""Codewords kept for each slot, for `repair` to choose from."""
NAMING_SLOTS = 3
"""The first slots hold the nonce, so they tell a burst from all others."""

_WINDOW = 256
_RAKE_TAPS = 4
_ROWS_IN_CACHE = 6
# The preamble gives the phase to a third of a radian, so the first slot may lie partly across it.
_ACROSS = 0.3
# A lock that is a symbol rate off has 90% of its energy in one edge. ETU's fades leave up to 80%.
_EDGE_SHARE = 0.83
_BATCH_SAMPLES = 1 << 17
# A codeword's score is in standard deviations of noise. The best of a slot of noise scores 3.8,
# and a burst that can be read scores 5 or more. Trust grows or falls by the distance from the bar.
_SCORE_BAR = 4.3
_FIRST_TRUST, _CREDIBLE_TRUST, _MOST_TRUST = 0.6, 2.5, 4.0
# A first codeword that scores within this of the best may be the right one, with another length.
_CLOSE_SCORE = 1.0
# A sample clock is seldom more than 100 ppm off. Fading moves carrier and timing a little.
_DRIFT_VARIANCE = 100e-6**2
_CARRIER_WANDER = 1e-12
_TIMING_WANDER = 1e-14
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
        track: For each slot, the carrier's phase in turns and the time of symbol 0, as they
            seemed at the slot's middle. The preamble's come first.
        credible: Whether the first slots stood so far above noise that a burst is surely there.
    """

    candidate: Candidate
    slots: int = 1
    choices: list[list[int]] = field(default_factory=list)
    scores: list[list[float]] = field(default_factory=list)
    track: list[list[float]] = field(default_factory=list)
    credible: bool = False

    def add(
        self, choices: list[int], scores: list[float], track: list[float], trust: float
    ) -> None:
        """Append a slot."""
        if not self.choices:
            close = (i for i, score in zip(choices, scores) if score >= scores[0] - _CLOSE_SCORE)
            self.slots = max(map(coding.stated_slots, close))
        self.choices.append(choices)
        self.scores.append(scores)
        self.track.append(track)
        self.credible |= trust > _CREDIBLE_TRUST

    @property
    def best(self) -> list[int]:
        """The likeliest codeword of each slot."""
        return [choices[0] for choices in self.choices]

    @property
    def end(self) -> float:
        """The time in symbols up to which samples matter to this reading."""
        slots = self.slots if self.credible else len(self.choices)
        return self.candidate.time + coding.symbols_in(slots)


@dataclass(eq=False)
class _Locks:
    """The state of the bursts that are being read, one to a row.

    Attributes:
        numbers: Which reading each belongs to.
        carrier: The loop for the phase, in turns.
        timing: The loop for the time of symbol 0, in symbols.
        channel: (bursts, antennas, taps).
        pilots: How many symbols the channel is in effect averaged over.
        sinr: Of a symbol, behind the beam.
    """

    numbers: IndexArray
    carrier: FloatArray
    timing: FloatArray
    channel: ComplexArray
    pilots: FloatArray
    sinr: FloatArray
    trust: FloatArray

    def only(self, keep: BoolArray) -> "_Locks":
        return _Locks(*(getattr(self, column.name)[keep] for column in fields(self)))


def read_bursts(
    residual: Residual, candidates: list[Candidate], go_on: Callable[[Reading], bool]
) -> list[Reading]:
    """One reading for each candidate, in the same order.

    Args:
        go_on: Asked about each reading once, when it has `NAMING_SLOTS`.
    """
    readings = [Reading(candidate) for candidate in candidates]
    batch = max(1, _BATCH_SAMPLES // (len(residual.samples) * _WINDOW * residual.oversampling))
    for first in range(0, len(readings), batch):
        _read_batch(residual, readings[first : first + batch], go_on)
    return readings


def middles(slots: int) -> FloatArray:
    """The symbol at the middle of the preamble and of each slot: the times of a `track`."""
    edges = np.r_[0, PREAMBLE_LENGTH + SLOT_LENGTH * np.arange(slots + 1)]
    return (edges[:-1] + edges[1:] - 1) / 2


def _read_batch(
    residual: Residual, readings: list[Reading], go_on: Callable[[Reading], bool]
) -> None:
    locks = _lock(residual, [reading.candidate for reading in readings])
    for reading, track in zip(readings, _track(locks)):
        reading.track.append(track)
    last_symbol = residual.samples.shape[1] / residual.oversampling - _WINDOW
    slot = 0
    while len(locks.numbers):
        choices, scores = _read_slot(residual, locks, slot)
        slot += 1
        locks.trust = np.minimum(locks.trust + scores[:, 0] - _SCORE_BAR, _MOST_TRUST)
        going = (locks.trust > 0) & (locks.timing[:, VALUE] + coding.symbols_in(slot) < last_symbol)
        active = [readings[number] for number in locks.numbers]
        for reading, *found in zip(
            active, choices.tolist(), scores.tolist(), _track(locks), locks.trust.tolist()
        ):
            reading.add(*found)
        going &= [slot < reading.slots for reading in active]
        if slot == NAMING_SLOTS:
            for row, aliased in enumerate(_on_one_edge(residual, locks)):
                active[row].credible &= not aliased
                going[row] &= not aliased and go_on(active[row])
        if not going.all():
            locks = locks.only(going)


def _track(locks: _Locks) -> list[list[float]]:
    return np.stack([locks.carrier[:, VALUE], locks.timing[:, VALUE]], axis=1).tolist()


def _on_one_edge(residual: Residual, locks: _Locks) -> BoolArray:
    """Which locks are a whole symbol rate off. The edge of a burst's band repeats its symbols."""
    places = (locks.timing[:, VALUE] + PREAMBLE_LENGTH) * residual.oversampling
    beams = residual.precision(places.astype(np.intp)) @ locks.channel
    products = beams.conj().transpose(0, 2, 1) @ locks.channel
    upper = delay_taps.upper_edge(_RAKE_TAPS)
    edges = np.einsum("bst,est->be", products, np.array([upper, upper.conj()])).real.max(axis=1)
    return edges > _EDGE_SHARE * np.einsum("btt->b", products).real


def _lock(residual: Residual, candidates: list[Candidate]) -> _Locks:
    """Measure channel, carrier and timing on the preambles."""
    time, frequency = np.array([(c.time, c.frequency) for c in candidates]).T
    halves = []
    for number, chirp in enumerate(coding.CHIRPS):
        from_middle = (number - 0.5) * CHIRP_LENGTH
        first = time + number * CHIRP_LENGTH
        windows = _Windows(residual, first, frequency * from_middle, frequency)
        halves.append(windows.measure(chirp[None]))
    precision = residual.precision(((time + CHIRP_LENGTH) * residual.oversampling).astype(np.intp))
    turn = np.angle(_inner(_times(precision, halves[0][:, :, 0]), halves[1][:, :, 0])) / (2 * np.pi)
    half_turn = phasors(turn / 2)[:, None, None]
    channel = (halves[0] * half_turn + halves[1] * half_turn.conj()) / 2
    beam = _times(precision, channel[:, :, 0])
    gain = _inner(beam, channel[:, :, 0]).real + 1e-12
    late = np.clip(_inner(beam, channel[:, :, 1]).real / gain / delay_taps.slope(), -0.3, 0.3)
    _delay(channel, late)
    sinr = np.clip(gain, 0.05, 1.0).astype(float)
    phase_noise, timing_noise = _noises(sinr * PREAMBLE_LENGTH)
    return _Locks(
        np.arange(len(time)),
        loops.start(
            np.zeros(len(time)),
            frequency + turn / CHIRP_LENGTH,
            phase_noise,
            4 * phase_noise / CHIRP_LENGTH**2,
        ),
        loops.start(time + late, np.zeros(1), timing_noise, np.array([_DRIFT_VARIANCE])),
        channel,
        np.full(len(time), float(PREAMBLE_LENGTH)),
        sinr,
        np.full(len(time), _FIRST_TRUST),
    )


def _read_slot(residual: Residual, locks: _Locks, slot: int) -> tuple[IndexArray, FloatArray]:
    """Decide the next slot and learn from it. Returns (bursts, CHOICES) codewords and scores."""
    step = SLOT_LENGTH if slot else (PREAMBLE_LENGTH + SLOT_LENGTH) / 2
    loops.advance(locks.carrier, step, _CARRIER_WANDER)
    loops.advance(locks.timing, step, _TIMING_WANDER)
    first = locks.timing[:, VALUE] + coding.symbols_in(slot)
    phase, frequency = locks.carrier[:, VALUE], locks.carrier[:, RATE]
    windows = _Windows(residual, first, phase, frequency)
    beams = _beams(residual, locks, (first * residual.oversampling).astype(np.intp))
    values = windows.combine(beams) * coding.QUARTER_TURNS.conj()
    choices, scores = _choose(values, sure_of_phase=slot > 0)
    measured = windows.measure(coding.signs(choices[:, 0]) * coding.QUARTER_TURNS)
    _learn(locks, beams, measured, scores[:, 0])
    return choices, scores


class _Windows:
    """The spectra of some symbols of each burst, with its carrier taken off.

    Args:
        first: (bursts,) the time of the first of SLOT_LENGTH symbols.
        phase: The carrier's at the middle of those symbols, in turns.
    """

    def __init__(
        self, residual: Residual, first: FloatArray, phase: FloatArray, frequency: FloatArray
    ) -> None:
        self._oversampling = oversampling = residual.oversampling
        size = _WINDOW * oversampling
        starts = ((first - (_WINDOW - SLOT_LENGTH) / 2) * oversampling).astype(np.intp)
        lead = first - starts / oversampling
        at_start = phase - frequency * (lead + (SLOT_LENGTH - 1) / 2)
        windows = residual.windows(starts, size)
        windows *= ramps(-at_start, -frequency / oversampling, size)[:, None]
        self._spectra = scipy.fft.fft(windows, overwrite_x=True)
        lowest_first = ramps(-lead * oversampling / 2, lead / _WINDOW, size)
        self._advance = np.hstack([lowest_first[:, size // 2 :], lowest_first[:, : size // 2]])
        self._filters = delay_taps.matched_filters(_RAKE_TAPS, _WINDOW, oversampling)

    def measure(self, symbols: ComplexArray) -> ComplexArray:
        """(bursts, antennas, taps): the channel that (bursts or 1, SLOT_LENGTH) symbols show."""
        bursts, antennas, size = self._spectra.shape
        known = scipy.fft.fft(symbols, _WINDOW).conj()[:, None]
        template = self._advance.reshape(bursts, -1, _WINDOW) * known
        matched = (self._spectra * template.reshape(bursts, 1, size)).reshape(-1, size)
        channel = (matched @ self._filters.T).reshape(bursts, antennas, _RAKE_TAPS)
        return channel / np.float32(size * self._oversampling * SLOT_LENGTH)

    def combine(self, beams: ComplexArray) -> ComplexArray:
        """(bursts, SLOT_LENGTH) symbols out of the beams and the matched filters."""
        beamed = beams.conj().transpose(0, 2, 1) @ self._spectra
        beamed *= self._filters
        filtered = beamed.sum(axis=1) * self._advance
        folded = filtered.reshape(len(beams), -1, _WINDOW).sum(axis=1)
        return scipy.fft.ifft(folded, overwrite_x=True)[:, :SLOT_LENGTH]


def _beams(residual: Residual, locks: _Locks, places: IndexArray) -> ComplexArray:
    """(bursts, antennas, taps) weights for the best SINR. Taps that hold only noise get none."""
    beams = residual.precision(places) @ locks.channel
    gains = np.einsum("bat,bat->bt", beams.conj(), locks.channel).real + 1e-12
    antennas = beams.shape[1]
    noise = (antennas + 2 * np.sqrt(antennas)) / locks.pilots[:, None]
    weights = np.maximum(1 - noise / gains, 0)
    weights[:, 0] = 1
    return beams * weights[:, None].astype(np.float32)


def _choose(values: ComplexArray, sure_of_phase: bool) -> tuple[IndexArray, FloatArray]:
    """The likeliest codewords for (bursts, SLOT_LENGTH) values, and their scores."""
    values = values / np.sqrt(row_energy(values) / 2 + np.float32(1e-30))[:, None]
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


def _learn(locks: _Locks, beams: ComplexArray, measured: ComplexArray, score: FloatArray) -> None:
    """Correct the loops and the channel by what a decided slot shows."""
    share = np.minimum(score**2 / (2 * SLOT_LENGTH) + 1e-3, 0.9)
    locks.sinr = (locks.sinr + share / (1 - share)) / 2
    energy = locks.sinr * SLOT_LENGTH
    phase_noise, timing_noise = _noises(energy)
    turn = np.angle(np.einsum("bat,bat->b", beams.conj(), measured)) / (2 * np.pi)
    measured *= phasors(-loops.correct(locks.carrier, turn, phase_noise))[:, None, None]
    main, slope = (_inner(beams[:, :, 0], measured[:, :, tap]) for tap in (0, 1))
    late = (slope / (main + 1e-12)).real
    late = np.tanh(2 * late / delay_taps.slope()) / 2  # Noise can make the ratio any size.
    moved = loops.correct(locks.timing, late, timing_noise)
    _delay(measured, moved)
    fastest = np.minimum(2 * _ESTIMATION_LOSS * energy / measured.shape[1], _FASTEST_UPDATE)
    weight = np.maximum(SLOT_LENGTH / (locks.pilots + SLOT_LENGTH), fastest)
    locks.pilots = 1 / ((1 - weight) ** 2 / locks.pilots + weight**2 / SLOT_LENGTH)
    locks.channel += weight[:, None, None].astype(np.float32) * (measured - locks.channel)


def _noises(energy: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The variances of a phase in turns and of a delay in symbols, measured on this energy."""
    return 1 / (2 * energy * (2 * np.pi) ** 2), 1 / (2 * energy * delay_taps.slope() ** 2)


def _delay(channel: ComplexArray, symbols: FloatArray) -> None:
    """Restate a channel for a timing that is a little later."""
    channel[:, :, 1] -= (symbols * delay_taps.slope())[:, None] * channel[:, :, 0]


def _times(matrices: ComplexArray, vectors: ComplexArray) -> ComplexArray:
    return np.einsum("bij,bj->bi", matrices, vectors)


def _inner(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    return np.einsum("ba,ba->b", left.conj(), right)
