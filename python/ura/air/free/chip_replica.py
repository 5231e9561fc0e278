"""The replica of a burst from an FSK chip. It has three more things to fit than an SDR's.

One tap is GMSK's second pulse, whose size depends on the chip's filter. An error in the modulation
index turns the phase in proportion to the running sum of the bits. And there are `chip_ends`.
"""

import numpy as np
import scipy.ndimage

from ura.air.free import delay_taps, phase_track
from ura.air.free.burst_shapes import SEGMENT
from ura.air.free.chip_ends import (
    INSIDE,
    OUTSIDE,
    estimate_end,
    known_starts,
    known_stops,
    match_symbols,
)
from ura.air.free.gmsk import side_pulse_at, side_symbols
from ura.air.free.phase_track import KNOT
from ura.air.free.residual import Residual
from ura.air.free.slot_reader import Reading
from ura.air.free.subtraction import Replica, exchange_gains
from ura.numerics.arrays import ComplexArray, FloatArray

_END = OUTSIDE + INSIDE
_SPARE = 4
"""Symbols on each side of an end that its pulses reach."""
_SIDE_TAP = 3
_SLOW_KNOTS = 48
"""What is slower than this may as well be the oscillator's."""
_SURE_INDEX = 9.0
"""An index is corrected if its error has this many times the variance that noise would give."""


class ChipReplica(Replica):
    """A GMSK burst as the antennas hear it."""

    _lead = _trail = -(-(OUTSIDE + _SPARE) // SEGMENT)

    def __init__(self, residual: Residual, reading: Reading, symbols: ComplexArray) -> None:
        self._added = np.zeros(len(symbols) + 2 * OUTSIDE, np.complex64)
        super().__init__(residual, reading, symbols)
        self._sums = np.cumsum((symbols[1:] * symbols[:-1].conj()).imag)
        self._walk = self._sums_at(len(self._track), KNOT)
        self._quick_walk = self._quick(self._walk)

    def _sums_at(self, count: int, step: float) -> FloatArray:
        """The running sum at the middle of so many steps of so many symbols."""
        peaks = self.time - self._origin + np.arange(1, len(self._symbols))
        places = (np.arange(count) + 0.5) * step - 0.5 / self._residual.oversampling
        return np.interp(places, peaks, self._sums).astype(np.float32)

    def _quick(self, knots: FloatArray) -> FloatArray:
        """The quick part of a track, in the slots."""
        slots = knots[self._chirped * SEGMENT // KNOT : self._filled * SEGMENT // KNOT]
        return slots - scipy.ndimage.uniform_filter1d(slots, _SLOW_KNOTS)

    def _improve_track(self, errors: FloatArray) -> FloatArray | None:
        phase, walk = self._quick(self._track + errors[1]), self._quick_walk
        error = (phase @ walk) / (walk @ walk + np.float32(1e-9))
        if error**2 * (walk @ walk) * len(phase) <= _SURE_INDEX * (phase @ phase):
            return super()._improve_track(errors)
        # That much of the track is known at every sample, and needs no smoothing.
        self._track -= error * self._walk
        at_samples = self._sums_at(self._turns.size, 1 / self._residual.oversampling)
        turns = at_samples.reshape(self._turns.shape) * (error / np.float32(2 * np.pi))
        turns -= phase_track.at_samples(error * self._walk, *turns.shape)
        more = super()._improve_track(errors)
        return turns if more is None else turns + more

    def _shaped(self, taps: int) -> FloatArray:
        symbols = self._added.copy()
        symbols[OUTSIDE:-OUTSIDE] += self._symbols
        span = slice(0, self._segments)
        table = delay_taps.table_of(side_pulse_at, self._residual.oversampling)
        side = self._shapes_of(side_symbols(self._symbols), 0, table, 1, span)
        shapes = self._shapes_of(symbols, -OUTSIDE, self._table, taps - 1, span)
        return np.concatenate([shapes[:, :_SIDE_TAP], side, shapes[:, _SIDE_TAP:]], axis=1)

    def _fit_ends(self, heard: FloatArray) -> None:
        last = len(self._symbols) - 1
        for start, way in ((-OUTSIDE, 1), (last + 1 - INSIDE, -1)):
            peak = self._peak(start)
            span = slice(int(peak - _SPARE) // SEGMENT, int(peak + _END + _SPARE) // SEGMENT + 1)
            turn = np.complex64(1) if way > 0 else self._symbols[last]
            if span.start < 0 or span.stop > self._segments or not turn:
                continue
            whole, step = divmod(round(peak * delay_taps.STEPS), delay_taps.STEPS)
            matched = match_symbols(
                heard[span],
                self._gains[span.start + 1, :, 0],
                self._residual.covariances,
                self._origin + span.start * SEGMENT,
                self._table[step, 0],
                whole - span.start * SEGMENT,
            )
            so_far = self._added[start + OUTSIDE :][:_END]
            known = known_starts() if way > 0 else known_stops()
            added = estimate_end(matched[::way] / turn, so_far[::way] / turn, known)
            if added is not None:
                change = added[::way] * turn - so_far
                so_far += change
                shapes = self._shapes_of(
                    change, start, self._table, self._shapes.shape[1] - 1, span
                )
                shapes = np.insert(shapes, _SIDE_TAP, 0, axis=1)
                self._shapes[span] += shapes
                gains = self._gains[span]
                exchange_gains(heard[span], shapes, np.zeros_like(gains), gains, self._used)
