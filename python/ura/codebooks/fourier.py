"""A constant-envelope codebook made of random rows of the DFT."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy.fft
from scipy.linalg import blas

from ura.codebooks import draws
from ura.codebooks.base import Codebook
from ura.codebooks.folding import FoldedScan
from ura.codebooks.pairs import gather_pairs, spread_pairs
from ura.codebooks.tones import tones
from ura.codebooks.transforms import Transforms
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, power

# Past this slot length the products of sample pairs would outgrow the rest of the receiver.
_MAX_PAIRED_LENGTH = 1536
# A folded scan is blind to too much if folds × beams is greater, or if the folds are too short.
_FOLDED_BEAMS = 64
_FOLD_LENGTH = 16


class FourierCodebook(Codebook):
    """Sample t of codeword j is a fixed phase times exp(2πi · row[t] · j / size)."""

    def __init__(self, slot_bits: int, length: int, seed: int) -> None:
        super().__init__(slot_bits, length, seed)
        order = np.argsort(draws.words(seed, length, self.size), kind="stable")
        self._rows = order[:length].astype(np.uint32)
        self._order = np.argsort(self._rows)
        self._rising = self._rows[None, self._order].astype(np.intp)
        self._steps = self._rows[None] << np.uint32(32 - slot_bits)
        turns = np.angle(self._phases.astype(complex))[None] / (2 * np.pi)
        self._starts = np.rint(turns * 2**32).astype(np.int64).astype(np.uint32)
        self._roots = np.exp(2j * np.pi * np.arange(self.size) / self.size).astype(np.complex64)
        self._transforms = Transforms((self.size,), real=True)
        self._folded: dict[int, FoldedScan] = {}
        self.cheap_beams = length if length <= _MAX_PAIRED_LENGTH else 1

    def codewords(self, indices: IndexArray) -> ComplexArray:
        # The product may wrap at 2**32, a multiple of the size, which changes nothing.
        turns = np.multiply.outer(np.asarray(indices, np.uint32), self._rows)
        turns &= np.uint32(self.size - 1)
        words = self._roots.take(turns, mode="clip")
        words *= self._phases
        return words

    def replicas(self, indices: IndexArray) -> ComplexArray:
        return tones(indices, self._steps, self._starts)[0]

    def correlate(self, signal: ComplexArray) -> ComplexArray:
        spread = np.zeros((signal.shape[1], self.size), np.complex64)
        spread[:, self._rows] = self._derotate(signal)
        return scipy.fft.fft(spread, overwrite_x=True)

    def gram(self, indices: IndexArray, words: ComplexArray) -> ComplexArray:
        # Two codewords' product depends only on the difference of their indices.
        upper = np.zeros((len(indices), len(indices)), np.complex64)
        spread_pairs(self._overlaps, np.array(indices, np.intp), upper)
        return upper.T

    def _matches(self, signal: ComplexArray) -> Iterator[FloatArray]:
        # The real part is the DFT of the Hermitian part, which takes half the work.
        beams, half = self._derotate(signal) / 2, self.size // 2
        low, high = self._rows <= half, (self._rows >= half) | (self._rows == 0)
        below, above = self._rows[low], (self.size - self._rows[high]) % self.size
        with self._transforms.lend() as plan:
            for lower, upper in zip(beams[:, low].conj(), beams[:, high]):
                plan.input_array.fill(0)
                plan.input_array[below] = lower
                plan.input_array[above] += upper
                plan.execute()
                yield plan.output_array

    def combine(self, weights: ComplexArray) -> ComplexArray:
        spread = scipy.fft.ifft(np.asarray(weights, np.complex64), norm="forward")
        return (spread[:, self._rows] * self._phases).T

    def energy(self, signal: ComplexArray) -> FloatArray:
        if self.length > _MAX_PAIRED_LENGTH:
            total = np.zeros(self.size, np.float32)
            for beam in signal.T:
                total += power(self.correlate(beam[:, None])[0])
            return total
        beams = self._derotate(signal)[:, self._order]
        products = blas.cherk(1.0, beams.T, lower=0).T
        with self._transforms.lend() as plan:
            gather_pairs(products[None], self._rising, np.array([self.length]), plan.input_array)
            plan.input_array[0] = products.trace()
            plan.execute()
            return plan.output_array.copy()

    def folds(self, beams: int) -> int:
        most = min(_FOLDED_BEAMS // beams, self.length // _FOLD_LENGTH, self.size >> 12, 16)
        return 1 << most.bit_length() - 1 if most >= 4 and self.length <= 2048 else 1

    def peaks(self, signal: ComplexArray) -> tuple[IndexArray, FloatArray]:
        if (folds := self.folds(signal.shape[1])) == 1:
            return super().peaks(signal)
        if folds not in self._folded:
            self._folded[folds] = FoldedScan(
                self._rows.astype(np.intp), self._phases, self.size, folds
            )
        return self._folded[folds].peaks(signal.astype(np.complex64, copy=False))

    @cached_property
    def _overlaps(self) -> ComplexArray:
        """(size,) the inner product of codeword 0 with each codeword."""
        used = np.bincount(self._rows, minlength=self.size)
        return scipy.fft.ifft(used, norm="forward").astype(np.complex64)
