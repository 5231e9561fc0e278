"""A codebook as the air delivers it: each codeword may be late, and off in frequency."""

import math
from functools import cached_property

import numpy as np
import scipy.fft

from ura.codebooks.base import Codebook, Search
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, phasors, power
from ura.numerics.linalg import correlate

DELAY_STEP = 1 / 8
FREQUENCY_STEP = 1 / 16
"""The grid of shifts, in symbols and in cycles a slot. Half a step leaks 19 and 25 dB down."""
CELL = 0.625
"""The most that a scan's cells lie apart, in the same units. It loses 1.5 dB between two."""
COARSE_CELL = 1.1
"""The same where only strong users are sought. It loses 5 dB."""
SAME_SHIFT = 0.55
"""With more `overlap` than this, a fit of one shift takes in much of the other."""
# How far the grid reaches past the range that is scanned, in the same units.
_OVERSHOOT = 0.75
# Symbols of the pulse on either side of its peak.
_TAIL = 8


def raised_cosine(times: FloatArray, roll_off: float) -> FloatArray:
    """The pulse after the matched filter, at times in symbols, in a form that has no 0/0."""
    edges = np.sinc(roll_off * times + 0.5) + np.sinc(roll_off * times - 0.5)
    return np.sinc(times) * edges * (np.pi / 4)


class _Axis:
    """The delays or the frequencies of the grid. Number 0 is no shift, and negatives come last.

    Attributes:
        values: (steps,).
        cells: The numbers of those that a scan of the range from `low` to `high` tries.
    """

    def __init__(self, low: float, high: float, step: float, cell: float) -> None:
        self._step = step
        self._first = math.floor((min(low, 0) - _OVERSHOOT) / step)
        self._last = math.ceil((max(high, 0) + _OVERSHOOT) / step)
        self.values = np.roll(np.arange(self._first, self._last + 1), self._first) * step
        count = max(math.ceil((high - low) / cell), 1)
        self.cells = self.nearest(low + (high - low) * (np.arange(count) + 0.5) / count)

    def nearest(self, values: FloatArray) -> IndexArray:
        steps = np.clip(np.rint(values / self._step), self._first, self._last)
        return steps.astype(np.intp) % len(self.values)

    def best_near(self, scores: FloatArray, numbers: IndexArray) -> IndexArray:
        """The best of each row's (rows, steps) scores within a cell's width of its number."""
        near = abs(self.values - self.values[numbers, None]) <= _OVERSHOOT
        return (scores * near).argmax(1)


class ShiftedCodebook(Codebook):
    """Every codeword of a plain codebook at each delay and frequency of a grid.

    A shifted codeword ends with its slot, keeps its phase at the slot's middle, and has the plain
    one's energy to a few percent. `correlate`, `combine` and `energy` know only shift 0.
    """

    def __init__(
        self,
        plain: Codebook,
        roll_off: float,
        delays: tuple[float, float],
        max_frequency: float,
        cell: float = CELL,
    ) -> None:
        """
        Args:
            delays: The earliest and the latest that scans look for, in symbols.
            max_frequency: The same either way, in cycles a symbol.
        """
        self.plain, self.roll_off = plain, roll_off
        self.size, self.length, self.cheap_beams = plain.size, plain.length, plain.cheap_beams
        self._ranges = delays, max_frequency
        cycles = max_frequency * self.length
        self._delays = _Axis(*delays, DELAY_STEP, cell)
        self._cycles = _Axis(-cycles, cycles, FREQUENCY_STEP, cell)
        self.shifts = len(self._delays.values) * len(self._cycles.values)
        self._cells = self._shift(self._delays.cells, self._cycles.cells[:, None]).reshape(-1)
        self.cells = len(self._cells)

        lags = np.arange(-_TAIL, math.ceil(delays[1]) + _TAIL + 1)
        taps = raised_cosine(lags - self._delays.values[:, None], roll_off)
        taps /= np.sqrt(taps**2 @ np.maximum(1 - abs(lags) / self.length, 1e-3))[:, None]
        self._padded = scipy.fft.next_fast_len(self.length + lags[-1])
        bins = np.arange(self._padded) / self._padded
        self._responses = (taps @ np.exp(-2j * np.pi * np.outer(lags, bins))).astype(np.complex64)
        times = (np.arange(self.length) - (self.length - 1) / 2) / self.length
        self._ramps = phasors(2 * np.pi * np.outer(self._cycles.values, times))

    @cached_property
    def coarse(self) -> Codebook:
        return ShiftedCodebook(self.plain, self.roll_off, *self._ranges, COARSE_CELL)

    def offsets(self, indices: IndexArray) -> tuple[FloatArray, FloatArray]:
        """The delay of each index in symbols, and its turn in radians a slot."""
        delay, cycle = self._steps(indices)
        return self._delays.values[delay], 2 * np.pi * self._cycles.values[cycle]

    def shifted(self, indices: IndexArray, delays: FloatArray, turns: FloatArray) -> IndexArray:
        """The same codewords at the shifts nearest to the given `offsets`."""
        shift = self._shift(self._delays.nearest(delays), self._cycles.nearest(turns / (2 * np.pi)))
        return indices % self.size + shift

    def codewords(self, indices: IndexArray) -> ComplexArray:
        delay, cycle = self._steps(indices)
        return self._delayed(self._spectra(indices), delay) * self._ramps[cycle]

    def unshift(self, signal: ComplexArray, indices: IndexArray) -> ComplexArray:
        """Match each of (length, beams) beams to an index's shift, ready for the plain codebook."""
        delay, cycle = self._steps(indices)
        spectra = scipy.fft.fft(signal.T * self._ramps[cycle].conj(), self._padded)
        return scipy.fft.ifft(spectra * self._responses[delay].conj())[:, : self.length].T

    def overlap(self, ones: IndexArray, others: IndexArray) -> FloatArray:
        """About what a codeword at one shift adds to the channel of the same at another."""
        (delays, turns), (other_delays, other_turns) = self.offsets(ones), self.offsets(others)
        along = raised_cosine(delays - other_delays, self.roll_off)
        return along * np.sinc((turns - other_turns) / (2 * np.pi))

    def folds(self, beams: int) -> int:
        return self.plain.folds(beams)

    def search(self, signal: ComplexArray, hasty: bool = False) -> Search:
        best, cells = np.zeros(self.size, np.float32), np.zeros(self.size, np.uint16)
        for cell, shift in enumerate(self._cells):
            numbers, energies, _ = self.plain.search(self.unshift(signal, shift[None]), hasty)
            seen = slice(None) if numbers is self.plain.numbers else numbers
            cells[seen] = np.maximum(cells[seen], (energies > best[seen]) * np.uint16(cell))
            best[seen] = np.maximum(best[seen], energies)

        def locate(numbers: IndexArray) -> IndexArray:
            return self._home_in(numbers + self._cells[cells[numbers]], signal)

        return Search(self.plain.numbers, best, locate)

    def correlate(self, signal: ComplexArray) -> ComplexArray:
        return self.plain.correlate(signal)

    def combine(self, weights: ComplexArray) -> ComplexArray:
        return self.plain.combine(weights)

    def energy(self, signal: ComplexArray) -> FloatArray:
        return self.plain.energy(signal)

    def _home_in(self, indices: IndexArray, signal: ComplexArray) -> IndexArray:
        """Move each index from its cell to the best shift nearby, on a beam at its user."""
        spectra, (delay, cycle) = self._spectra(indices), self._steps(indices)
        words = self._delayed(spectra, delay)
        beams = correlate(words * self._ramps[cycle], signal).conj() @ signal.T
        cycle = self._cycles.best_near(power((beams.conj() * words) @ self._ramps.T), cycle)
        heard = scipy.fft.fft(beams * self._ramps[cycle].conj(), self._padded)
        delay = self._delays.best_near(power((heard.conj() * spectra) @ self._responses.T), delay)
        return indices % self.size + self._shift(delay, cycle)

    def _spectra(self, indices: IndexArray) -> ComplexArray:
        return scipy.fft.fft(self.plain.replicas(indices % self.size), self._padded)

    def _delayed(self, spectra: ComplexArray, delay: IndexArray) -> ComplexArray:
        return scipy.fft.ifft(spectra * self._responses[delay], overwrite_x=True)[:, : self.length]

    def _shift(self, delay: IndexArray, cycle: IndexArray) -> IndexArray:
        return (delay + len(self._delays.values) * cycle) * self.size

    def _steps(self, indices: IndexArray) -> tuple[IndexArray, IndexArray]:
        cycle, delay = np.divmod(np.maximum(indices, 0) // self.size, len(self._delays.values))
        return delay, cycle
