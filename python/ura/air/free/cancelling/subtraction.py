"""Taking a decoded burst out of the residual.

On each antenna a burst is a sum of `delay_taps`, each with its `tap_gains`, on a carrier that
follows one `phase_track`. A fit also takes a little of all else, so it is repeated once that has
become weaker.
"""

from functools import cached_property, lru_cache

import numpy as np

from ura.air.free import delay_taps
from ura.air.free.cancelling import phase_track, tap_gains
from ura.air.free.cancelling.burst_shapes import SEGMENT, shape_burst
from ura.air.free.cancelling.phase_track import KNOT
from ura.air.free.delay_taps import TAPS
from ura.air.free.format.modulation import Modulation
from ura.air.free.reading.slot_reader import Transcript
from ura.air.free.residual import Residual
from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import add_scaled, phasor

# A fit errs by some 0.5% of what it takes out, so it is repeated if it leaves less than this share.
# It errs by far more if the burst has holes, fades, or has an unsteady carrier.
_SETTLED, _SETTLED_SLOWLY = 0.1, 0.6
_MAX_FITS = 8
_FIRST_TAPS = 3
"""The pulse, its slope, and the tap that shows whether there are echoes."""
_WORTH_TURNING = 12.0
"""A smaller change of the track, over the noise of one coefficient, is not worth making."""


class Replica:
    """A burst as the antennas hear it.

    Args:
        symbols: All of the burst's, or 0 where they are not known.

    Attributes:
        time: Of its first symbol, in symbols.
        frequency: Its carrier offset, in cycles a symbol.
        noise: The power of all else at the last fit, in the bandwidth of the symbol rate.
    """

    _lead = _trail = 1
    """Segments before the first symbol, and after the last."""

    def __init__(self, residual: Residual, reading: Transcript, symbols: ComplexArray) -> None:
        self._residual, self._reading, self._symbols = residual, reading, symbols
        modulation, oversampling = reading.modulation, residual.oversampling
        self.time, self.end = reading.time, reading.time + len(symbols)
        self._origin = max(int(self.time) - self._lead * SEGMENT, 0)
        room = (residual.samples.shape[1] // oversampling - self._origin) // SEGMENT
        self._segments = min(self._lead + -(-len(symbols) // SEGMENT) + self._trail, room)
        self._filled = min(self._lead + len(symbols) // SEGMENT, self._segments - 1)
        self._first, self._size = self._origin * oversampling, SEGMENT * oversampling
        stop = self._first + self._segments * self._size
        self._blocks = slice(self._first // residual.block, -(-stop // residual.block))
        present = residual.present[self._first : stop]
        self._present = None if present.all() else present.reshape(self._segments, 1, 1, -1)
        self._whole = self._present is None and symbols.all()
        self._taps = _FIRST_TAPS

        later_slots = (len(symbols) - modulation.symbols_in(1, 0)) // reading.slot_length
        phases, layout = reading.phases[: 3 + later_slots], (reading.slot_length, self._lead)
        middles, fitter, knots = _grids(modulation, len(phases), *layout, self._segments)
        self._frequency, level = (fitter @ phases).tolist()
        self._track = np.zeros(len(knots), np.float32)
        if not reading.steady:
            bends = 2 * np.pi * (phases - self._frequency * middles - level)
            pull = (bends[1] - bends[0]) / (middles[1] - middles[0])
            self._track[:] = np.interp(knots, middles, bends)
            self._track += np.minimum(knots - middles[0], 0) * pull
        self._turns = phase_track.at_samples(self._track, self._segments, self._size)

        # All bursts have the same preamble, so gains that are fitted to it take away that of any
        # burst at nearly the same time. But gains that fade cannot be continued into it.
        self._fitted = self._chirped = self._lead + -(-2 * modulation.chirp_length // SEGMENT)
        self._gains = np.zeros((self._segments, len(residual.samples), self._taps), np.complex64)
        self._used = 0
        self.noise = self._left_by_fit = np.inf

    @property
    def frequency(self) -> float:
        """Its mean carrier offset, in cycles a symbol."""
        slope = phase_track.trends(len(self._track))[1]
        radians = float(self._track @ slope * (slope[1] - slope[0]))
        return self._frequency + radians / (2 * np.pi * KNOT)

    @property
    def channel(self) -> ComplexArray:
        """(antennas,) the main tap's mean gain."""
        return self._gains[self._fitted : self._filled, :, 0].mean(axis=0)

    @property
    def power(self) -> float:
        """The mean over the antennas and the burst's length."""
        gains = self._gains[self._fitted : self._filled]
        return float(np.vdot(gains, gains).real) * self._taps / gains.size

    @property
    def left(self) -> float:
        """The residual's energy under the burst."""
        return self._residual.energy_in(self.time, self.end)

    def outdated(self, share: float) -> bool:
        """Whether the residual under the burst has fallen to this share since the last fit."""
        return self.left < share * self._left_by_fit

    def cancel(self) -> None:
        """Fit the burst to the residual, and take out what is still there of it."""
        before, carrier = self.left, self._carrier()
        for _ in range(_MAX_FITS):
            heard = _take_off(self._residual.samples, self._first, carrier)
            if not self._used and not self._reading.steady:
                self._fit_gains(heard, roughly=True)
            if self._used:
                carrier = self._fit_phase(heard, carrier)
            self._fit_gains(heard)
            self._fit_ends(heard)
            self._put_back(heard, carrier)
            self._left_by_fit = self.left
            simple = self._whole and self._reading.steady and self._fitted != self._lead
            if self._left_by_fit >= (_SETTLED if simple else _SETTLED_SLOWLY) * before:
                break
            before = self._left_by_fit
        del self._shapes  # Building them again costs no more than fetching them from memory.

    def restore(self) -> None:
        """Undo `cancel`."""
        heard = _take_off(self._residual.samples, self._first, carrier := self._carrier())
        self._set_gains(heard, np.zeros_like(self._gains), 0)
        self._put_back(heard, carrier)

    @cached_property
    def _shapes(self) -> FloatArray:
        return self._shaped(self._taps)

    def _shaped(self, taps: int) -> FloatArray:
        table = delay_taps.table(self._reading.modulation, self._residual.oversampling)
        return self._shapes_of(self._symbols, 0, table, taps)

    def _shapes_of(
        self, symbols: ComplexArray, first: int, table: FloatArray, taps: int
    ) -> FloatArray:
        """For symbols that are numbered from `first`."""
        timing = self._peak(first), self._reading.drift
        shapes = shape_burst(symbols, table, *timing, self._segments, taps)
        return shapes if self._present is None else shapes * self._present

    def _needs_all_taps(self) -> bool:
        return self._used > 2  # There are echoes.

    def _peak(self, symbol: int) -> float:
        """That symbol's time from the start of the first segment."""
        return self.time - self._origin + symbol * (1 + self._reading.drift)

    def _carrier(self) -> FloatArray:
        return _carrier(self._turns, self._frequency / self._residual.oversampling)

    def _put_back(self, heard: FloatArray, carrier: FloatArray) -> None:
        _put_on(self._residual.samples, self._first, carrier, heard)
        self._residual.refresh(self._blocks)

    def _fit_phase(self, heard: FloatArray, carrier: FloatArray) -> FloatArray:
        model = self._shapes, self._gains, self._used
        errors = phase_track.measure_errors(heard, *model, self._residual.covariances, self._origin)
        if (turns := self._improve_track(errors)) is None:
            return carrier
        self._turns += turns
        _turn(heard, *model, turns)
        return self._carrier()

    def _improve_track(self, errors: FloatArray) -> FloatArray | None:
        """(segments, samples): the turns by which the carrier has moved, if it has."""
        trends = phase_track.trends(len(self._track))
        change, worth = phase_track.improve(self._track, errors, trends)
        if worth < _WORTH_TURNING:
            return None
        self._track += change
        return phase_track.at_samples(change, self._segments, self._size)

    def _fit_ends(self, heard: FloatArray) -> None:
        """An SDR sends nothing before or after its symbols."""

    def _fit_gains(self, heard: FloatArray, roughly: bool = False) -> None:
        """A rough fit has no shape in time, which leaves the carrier's bends to the track."""
        taps = 1 if roughly else self._taps
        measured = tap_gains.measure_gains(heard, self._shapes, self._gains, taps, self._chirped)
        span, room = (self._fitted, self._filled), self._taps
        shapes = tap_gains.time_shapes(self._segments, *span)[: 1 if roughly else None]
        gains, used, self.noise, fading = tap_gains.smooth_gains(measured, shapes, *span, room)
        self._set_gains(heard, gains, used)
        if taps < TAPS and self._needs_all_taps():
            self._gains = np.pad(self._gains, ((0, 0), (0, 0), (0, TAPS - self._taps)))
            self._taps, self._shapes = TAPS, self._shaped(TAPS)
            self._fit_gains(heard)
        elif fading and self._fitted != self._lead:
            self._fitted = self._lead
            self._fit_gains(heard)

    def _set_gains(self, heard: FloatArray, gains: ComplexArray, used: int) -> None:
        exchange(heard, self._shapes, self._gains, gains, max(used, self._used))
        self._gains, self._used = gains, used


@lru_cache(maxsize=64)
def _grids(
    modulation: Modulation, points: int, length: int, lead: int, segments: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The times of a reading's phases, (2, points) that fit a line to them, and the knots'."""
    slots = [modulation.symbols_in(count, length) for count in range(points - 1)]
    edges = np.array([0, modulation.chirp_length, *slots])
    middles = (edges[:-1] + edges[1:] - 1) / 2
    knots = (np.arange(segments * SEGMENT // KNOT) + 0.5) * KNOT - lead * SEGMENT
    return middles, np.linalg.pinv(np.vander(middles, 2)), knots


@compiled
def _carrier(turns: FloatArray, frequency: float) -> FloatArray:
    """(segments, 2, samples) planar, at so many cycles a sample and (segments, samples) more."""
    segments, size = turns.shape
    carrier, step = np.empty((segments, 2, size), np.float32), np.float32(frequency)
    for segment in range(segments):
        start = np.float32(frequency * segment * size % 1)
        for n in range(size):
            cosine, sine = phasor(start + step * np.float32(n) + turns[segment, n])
            carrier[segment, 0, n], carrier[segment, 1, n] = cosine, sine
    return carrier


@compiled
def _take_off(samples: ComplexArray, first: int, carrier: FloatArray) -> FloatArray:
    """(segments, antennas, 2, samples) planar: the samples from `first` on, less the carrier."""
    segments, _, size = carrier.shape
    heard = np.empty((segments, len(samples), 2, size), np.float32)
    for antenna in range(len(samples)):
        rows = samples[antenna, first : first + segments * size].reshape(segments, size)
        for segment in range(segments):
            for n in range(size):
                value = rows[segment, n] * complex(carrier[segment, 0, n], -carrier[segment, 1, n])
                heard[segment, antenna, 0, n] = value.real
                heard[segment, antenna, 1, n] = value.imag
    return heard


@compiled
def _put_on(samples: ComplexArray, first: int, carrier: FloatArray, heard: FloatArray) -> None:
    """The inverse of `_take_off`."""
    segments, _, size = carrier.shape
    for antenna in range(len(samples)):
        rows = samples[antenna, first : first + segments * size].reshape(segments, size)
        for segment in range(segments):
            for n in range(size):
                value = complex(heard[segment, antenna, 0, n], heard[segment, antenna, 1, n])
                rows[segment, n] = value * complex(carrier[segment, 0, n], carrier[segment, 1, n])


@compiled
def exchange(
    heard: FloatArray, shapes: FloatArray, old: ComplexArray, new: ComplexArray, taps: int
) -> None:
    """Put the burst back with its old gains, and take it out with the new."""
    for segment in range(len(heard)):
        for antenna in range(heard.shape[1]):
            for tap in range(taps):
                change = old[segment, antenna, tap] - new[segment, antenna, tap] + 0j
                add_scaled(heard[segment, antenna], change, shapes[segment, tap])


@compiled
def _turn(
    heard: FloatArray, shapes: FloatArray, gains: ComplexArray, taps: int, turns: FloatArray
) -> None:
    """Restate the residual for a carrier that is (segments, samples) turns further on."""
    segments, antennas, _, size = heard.shape
    step, moved = np.empty((2, size), np.float32), np.empty((2, size), np.float32)
    for segment in range(segments):
        for n in range(size):
            step[0, n], step[1, n] = phasor(-turns[segment, n])
        for antenna in range(antennas):
            for n in range(size):
                x, y = heard[segment, antenna, 0, n], heard[segment, antenna, 1, n]
                heard[segment, antenna, 0, n] = x * step[0, n] - y * step[1, n]
                heard[segment, antenna, 1, n] = y * step[0, n] + x * step[1, n]
        for tap in range(taps):
            for n in range(size):
                x, y = shapes[segment, tap, 0, n], shapes[segment, tap, 1, n]
                less = step[0, n] - np.float32(1)
                moved[0, n], moved[1, n] = x * less - y * step[1, n], y * less + x * step[1, n]
            for antenna in range(antennas):
                add_scaled(heard[segment, antenna], gains[segment, antenna, tap] + 0j, moved)
