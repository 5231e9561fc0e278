"""The replica of a burst from an FSK chip. It has three more things to fit than an SDR's.

One tap is GMSK's second pulse, whose size depends on the chip's filter. An error in the modulation
index turns the phase in proportion to the running sum of the bits. And there are `chip_ends`.
"""

from functools import cache

import numpy as np

from ura.air.free import delay_taps
from ura.air.free.cancelling import chip_ends, phase_track
from ura.air.free.cancelling.burst_shapes import SEGMENT, shape_burst
from ura.air.free.cancelling.chip_ends import END, INSIDE, OUTSIDE, Ends, known_starts, known_stops
from ura.air.free.cancelling.phase_track import KNOT
from ura.air.free.cancelling.subtraction import Replica, exchange
from ura.air.free.delay_taps import RAKE_TAPS, REACH, STEPS
from ura.air.free.format.gmsk import GMSK, side_pulse_at, side_symbols
from ura.air.free.interference.covariances import point_beam, precision_at
from ura.air.free.reading.slot_reader import Transcript
from ura.air.free.residual import Residual
from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import add_scaled

_PULSE_REACH = 3
_SIDE_TAP = RAKE_TAPS
_SIDE_SHOWS = 500.0
"""The second pulse is 35 dB down, so it matters from about this SINR."""
_SLOW_KNOTS = 24
"""What is slower than this on either side may as well be the oscillator's."""
_SURE_INDEX = 9.0
"""An index is corrected if its error has this many times the variance that noise would give."""


class ChipReplica(Replica):
    """A GMSK burst as the antennas hear it."""

    _lead = _trail = -(-(OUTSIDE + _PULSE_REACH) // SEGMENT)

    def __init__(self, residual: Residual, reading: Transcript, symbols: ComplexArray) -> None:
        self._with_ends = np.zeros(len(symbols) + 2 * OUTSIDE, np.complex64)
        self._with_ends[OUTSIDE:-OUTSIDE] = symbols
        self._table = _table(residual.oversampling)
        self._ends = np.zeros((2, 2, END), np.float32)
        super().__init__(residual, reading, symbols)
        self._sums = self._running_sums(len(self._track), KNOT)

    def _shaped(self, taps: int) -> FloatArray:
        shapes = self._shapes_of(self._with_ends, -OUTSIDE, self._table, taps)
        if taps > _SIDE_TAP:
            table = delay_taps.table_of(side_pulse_at, self._residual.oversampling)
            shapes[:, _SIDE_TAP] = self._shapes_of(side_symbols(self._symbols), 0, table, 1)[:, 0]
        return shapes

    def _needs_all_taps(self) -> bool:
        return super()._needs_all_taps() or self.power > _SIDE_SHOWS * self.noise

    def _running_sums(self, count: int, step: float) -> FloatArray:
        """At the middle of so many steps of so many symbols."""
        first = (step - 1 / self._residual.oversampling) / 2 - self._peak(0)
        return _running_sums(self._symbols, first, step / (1 + self._reading.drift), count)

    def _improve_track(self, errors: FloatArray) -> FloatArray | None:
        slots = self._chirped * SEGMENT // KNOT, self._filled * SEGMENT // KNOT
        if not (error := _index_error(self._track + errors[1], self._sums, *slots)):
            return super()._improve_track(errors)
        # That much of the track is known at every sample, and needs no smoothing.
        self._track -= error * self._sums
        sums = self._running_sums(self._turns.size, 1 / self._residual.oversampling)
        turns = sums.reshape(self._turns.shape) * (error / (2 * np.pi))
        turns -= phase_track.at_samples(error * self._sums, *turns.shape)
        more = super()._improve_track(errors)
        return turns if more is None else turns + more

    def _fit_ends(self, heard: FloatArray) -> None:
        if self._present is None:
            count, sense = len(self._symbols), self._reading.candidate.sense
            self._fit_end(heard, -OUTSIDE, 1 + 0j, known_starts(sense))
            self._fit_end(heard, count - INSIDE, complex(self._symbols[-1]), known_stops(sense))

    def _fit_end(self, heard: FloatArray, first: int, turn: complex, known: Ends) -> None:
        """Estimate an end again, and make the same change to the symbols, shapes and residual.

        Args:
            first: The number of its earliest symbol.
            turn: What the known ends are multiplied by.
        """
        peak, inwards = self._peak(first), 1 if first < 0 else -1
        start, last = int(peak - _PULSE_REACH), int(peak + END + _PULSE_REACH)
        span, so_far = slice(start // SEGMENT, last // SEGMENT + 1), self._ends[int(first > 0)]
        if peak < _PULSE_REACH or span.stop > len(heard):
            return
        precision = precision_at(self._residual.covariances, self._origin + peak)
        heard, gains, peak = heard[span], self._gains[span], peak - span.start * SEGMENT
        matched = _matched(_beamed(heard, gains[1], precision, turn), self._table, peak, inwards)
        before = so_far.copy()
        if chip_ends.improve_end(matched, so_far, known):
            real, imag = (so_far - before)[:, ::inwards]
            change = np.complex64(turn) * (real + np.complex64(1j) * imag)
            self._with_ends[first + OUTSIDE :][:END] += change
            drift = self._reading.drift
            more = shape_burst(change, self._table, peak, drift, len(heard), self._taps)
            self._shapes[span] += more
            exchange(heard, more, np.zeros_like(gains), gains, self._used)


@cache
def _table(oversampling: int) -> FloatArray:
    """The delay taps, with an empty one for the second pulse."""
    return np.insert(delay_taps.table(GMSK, oversampling)[:, :-1], _SIDE_TAP, 0, axis=1).copy()


@compiled
def _running_sums(symbols: ComplexArray, first: float, step: float, count: int) -> FloatArray:
    """Of the bits as ±1, at so many times in symbols."""
    sums, result = np.zeros(len(symbols), np.float32), np.empty(count, np.float32)
    for k in range(1, len(symbols)):
        sums[k] = sums[k - 1] + (symbols[k] * symbols[k - 1].conjugate()).imag
    for n in range(count):
        time = min(max(first + n * step, 0.0), len(symbols) - 1.001)
        k = int(time)
        result[n] = sums[k] + (time - k) * (sums[k + 1] - sums[k])
    return result


@compiled
def _index_error(phase: FloatArray, sums: FloatArray, first: int, stop: int) -> float:
    """The radians for each unit of the sums that a span of knots shows, or 0 if it is not sure."""
    both = phases = walks = 0.0
    for n in range(first + _SLOW_KNOTS, stop - _SLOW_KNOTS):
        bend = 2 * phase[n] - phase[n - _SLOW_KNOTS] - phase[n + _SLOW_KNOTS]
        walk = 2 * sums[n] - sums[n - _SLOW_KNOTS] - sums[n + _SLOW_KNOTS]
        both, phases, walks = both + bend * walk, phases + bend**2, walks + walk**2
    # Each knot's noise is in three bends, which triples the variance or so.
    return both / walks if both**2 * (stop - first) > 3 * _SURE_INDEX * phases * walks else 0.0


@compiled
def _beamed(
    heard: FloatArray, gains: ComplexArray, precision: ComplexArray, turn: complex
) -> FloatArray:
    """(segments, 2, samples) behind the best beam for the main tap, in which `turn` becomes 1."""
    weights = np.empty(len(gains), np.complex128)
    through = point_beam(precision, gains[:, 0], weights)
    beamed = np.zeros((len(heard), 2, heard.shape[3]), np.float32)
    for row in range(len(gains)):
        weight = weights[row] * turn.conjugate() / through
        for segment in range(len(heard)):
            add_scaled(beamed[segment], weight, heard[segment, row])
    return beamed


@compiled
def _matched(beamed: FloatArray, table: FloatArray, peak: float, way: int) -> FloatArray:
    """(2, END) out of the matched filter, from the outermost symbol inwards."""
    whole, step = divmod(int(np.rint(peak * STEPS)), STEPS)
    oversampling, matched = table.shape[2], np.zeros((2, END), np.float32)
    for lag in range(1 - _PULSE_REACH, _PULSE_REACH):
        for part in range(oversampling):
            weight = table[step, 0, part, REACH - lag] / np.float32(oversampling)
            for k in range(END):
                segment, n = divmod(whole + lag + (k if way > 0 else END - 1 - k), SEGMENT)
                matched[0, k] += weight * beamed[segment, 0, n * oversampling + part]
                matched[1, k] += weight * beamed[segment, 1, n * oversampling + part]
    return matched
