"""What every codebook offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ura.codebooks import draws
from ura.numerics import linalg
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, largest, row_energy

SCOUT_BEAMS = 4
SHORTLIST_SHARE = 1 / 512
"""A quick scan looks at so many beams first, and keeps this share of the codewords."""


class Search(NamedTuple):
    """Some or all codewords as a signal shows them.

    Attributes:
        locate: Takes codewords' numbers, and gives each one's index at the shift where it was seen.
    """

    numbers: IndexArray
    energies: FloatArray
    locate: Callable[[IndexArray], IndexArray]


class Codebook(ABC):
    """The (length, size) matrix A of codewords, applied without ever being formed.

    Every codeword has energy `length`, that is, unit mean power per sample. Arrays are complex64.
    Methods change nothing, so threads can share a codebook.

    Attributes:
        size: Number of codewords.
        length: Samples in a codeword.
        cheap_beams: How many beams `energy` scans for about the price of one.
        shifts: Delays and frequencies at which each codeword can be had. An index is a codeword's
            number plus `size` times a shift's, and shift 0 is the codeword as it was sent.
        cells: How many of the shifts `search` tries.
    """

    cheap_beams: int
    shifts = cells = 1

    def __init__(self, slot_bits: int, length: int, seed: int) -> None:
        self.size = 1 << slot_bits
        self.length = length
        # Without a fixed phase per sample, a delay of one sample (Gaussian codebook) or a small
        # frequency error would turn a codeword into another one.
        self._phases = draws.phasors(seed, 0, length).astype(np.complex64)

    @abstractmethod
    def codewords(self, indices: IndexArray) -> ComplexArray:
        """(count,) indices to their (count, length) codewords."""

    def replicas(self, indices: IndexArray) -> ComplexArray:
        """`codewords` for the receiver: equal but for rounding, and faster by a compiled loop."""
        return self.codewords(indices)

    @abstractmethod
    def correlate(self, signal: ComplexArray) -> ComplexArray:
        """Aᴴ·signal, transposed: (length, beams) to (beams, size)."""

    def probe(self, indices: IndexArray, signal: ComplexArray) -> ComplexArray:
        """(count, beams) `correlate` for these codewords alone."""
        mirrored = signal.conj()
        return np.vstack([self.replicas(some) @ mirrored for some in self._batches(indices)]).conj()

    @abstractmethod
    def combine(self, weights: ComplexArray) -> ComplexArray:
        """A·weightsᵀ, the adjoint of `correlate`: (beams, size) to (length, beams)."""

    @abstractmethod
    def energy(self, signal: ComplexArray) -> FloatArray:
        """|correlate(signal)|² summed over beams: (length, beams) to (size,)."""

    def folds(self, beams: int) -> int:
        """Codewords that `peaks` of so many beams takes at once. Over 1, it is a little blinder."""
        return 1

    def peaks(self, signal: ComplexArray) -> tuple[IndexArray, FloatArray]:
        """Codewords and their `energy`. Those that do not stand out may be left out.

        Where each beam costs a scan of its own, the first few pick a shortlist for all of them.
        """
        if not self.shortlists(signal.shape[1]):
            return self.numbers, self.energy(signal)
        energies = self.energy(signal[:, :SCOUT_BEAMS])
        numbers = largest(energies, int(SHORTLIST_SHARE * self.size))
        return numbers, row_energy(self.probe(numbers, signal))

    def shortlists(self, beams: int) -> bool:
        """Whether `peaks` of so many beams goes by a shortlist, and so is a little blinder."""
        return beams > max(self.cheap_beams, 1.5 * SCOUT_BEAMS) and self.size >= 1 << 14

    def search(self, signal: ComplexArray, hasty: bool = False) -> Search:
        """Measure each codeword's `energy` at its best shift. If `hasty`, its `peaks` will do."""
        numbers, energies = self.peaks(signal) if hasty else (self.numbers, self.energy(signal))
        return Search(numbers, energies, np.asarray)

    @cached_property
    def coarse(self) -> "Codebook":
        """The same codebook, whose `search` tries fewer shifts."""
        return self

    @cached_property
    def numbers(self) -> IndexArray:
        """(size,) all codewords."""
        return np.arange(self.size)

    def best_matches(self, signal: ComplexArray, count: int, taken: IndexArray) -> IndexArray:
        """(beams, count) the codewords not `taken` that match each beam best, at its phase."""
        best = np.empty((signal.shape[1], count), np.intp)
        for row, scores in zip(best, self._matches(signal), strict=True):
            scores[taken] = -np.inf
            for rank in range(count):
                row[rank] = scores.argmax()
                scores[row[rank]] = -np.inf
        return best

    def gram(self, indices: IndexArray, words: ComplexArray) -> ComplexArray:
        """At least the lower triangle of conj(words) @ words.T, for the codewords of `indices`."""
        return linalg.gram(words)

    def _matches(self, signal: ComplexArray) -> Iterator[FloatArray]:
        """The real part of each beam's `correlate`, in a buffer that the next may overwrite."""
        return iter(np.ascontiguousarray(self.correlate(signal).real))

    def _batches(self, indices: IndexArray) -> list[IndexArray]:
        """So many codewords at a time as stay in the processor's cache."""
        step = max((1 << 15) // self.length, 8)
        return [indices[first : first + step] for first in range(0, max(len(indices), 1), step)]

    def _derotate(self, signal: ComplexArray) -> ComplexArray:
        """(length, beams) to (beams, length), with the fixed phases taken off."""
        return np.multiply(signal.T, self._phases.conj(), dtype=np.complex64, order="C")
