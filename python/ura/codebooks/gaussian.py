"""The paper's circulant Gaussian codebook, applied by overlap-save with short FFTs."""

from collections.abc import Iterator

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ura.codebooks import draws
from ura.codebooks.base import Codebook
from ura.codebooks.transforms import Transforms
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, power
from ura.numerics.compiled import compiled

# Samples transformed at a time, so that they stay in the processor's second cache.
_BATCH_SAMPLES = 1 << 14


class GaussianCodebook(Codebook):
    """Codeword j is `length` samples of one circular Gaussian sequence, starting at sample j."""

    cheap_beams = 1

    def __init__(self, slot_bits: int, length: int, seed: int) -> None:
        super().__init__(slot_bits, length, seed)
        self._block = min(
            1 << (6 * length - 1).bit_length(), 1 << (self.size + length - 2).bit_length()
        )
        self._hop = self._block - length + 1
        blocks = -(-self.size // self._hop)
        self._batch = min(-(-_BATCH_SAMPLES // self._block), blocks)
        blocks += -blocks % self._batch
        self._transforms = Transforms((self._batch, self._block))
        sequence = draws.gaussians(seed, length, self.size).astype(np.complex64)
        sequence = np.resize(sequence, blocks * self._hop + length - 1)
        running = np.concatenate([[0], np.cumsum(power(sequence), dtype=np.float64)])
        energies = running[length : length + self.size] - running[: self.size]
        self._gains = np.sqrt(length / energies).astype(np.float32)
        self._powers = self._gains**2
        self._windows = sliding_window_view(sequence, length)
        self._spectra = scipy.fft.fft(sliding_window_view(sequence, self._block)[:: self._hop])

    def codewords(self, indices: IndexArray) -> ComplexArray:
        words = self._windows[indices]
        words *= self._phases
        words *= self._gains[indices, None]
        return words

    def correlate(self, signal: ComplexArray) -> ComplexArray:
        result = np.empty((signal.shape[1], len(self._spectra), self._hop), np.complex64)
        for beam, rows, blocks in self._convolve(signal):
            np.conjugate(blocks[..., : self._hop], out=result[beam, rows])
        return self._unblock(result) * self._gains

    def probe(self, indices: IndexArray, signal: ComplexArray) -> ComplexArray:
        mirrored = signal.conj() * self._phases[:, None]
        sums = np.vstack([self._windows[some] @ mirrored for some in self._batches(indices)])
        return sums.conj() * self._gains[indices, None]

    def _matches(self, signal: ComplexArray) -> Iterator[FloatArray]:
        result = np.empty((signal.shape[1], len(self._spectra), self._hop), np.float32)
        for beam, rows, blocks in self._convolve(signal):
            result[beam, rows] = blocks[..., : self._hop].real
        return (row * self._gains for row in self._unblock(result))

    def combine(self, weights: ComplexArray) -> ComplexArray:
        result = np.empty((len(weights), self.length), np.complex64)
        padded = np.zeros(len(self._spectra) * self._hop, np.complex64)
        for row, beam in zip(result, weights, strict=True):
            padded[: self.size] = beam * self._gains
            blocks = scipy.fft.ifft(padded.reshape(-1, self._hop), self._block, norm="forward")
            row[:] = scipy.fft.ifft((blocks * self._spectra).sum(0))[: self.length]
        return (result * self._phases).T

    def energy(self, signal: ComplexArray) -> FloatArray:
        total = np.zeros((len(self._spectra), self._hop), np.float32)
        for _, rows, blocks in self._convolve(signal):
            _add_power(blocks.view(np.float32), total[rows])
        energies = self._unblock(total)
        energies *= self._powers
        return energies

    def _convolve(self, signal: ComplexArray) -> Iterator[tuple[int, slice, ComplexArray]]:
        """One beam's conjugate correlation with some blocks at a time, in a reused buffer."""
        filters = scipy.fft.fft(self._derotate(signal), self._block, norm="forward").conj()
        with self._transforms.lend() as plan:
            for first in range(0, len(self._spectra), self._batch):
                for beam, response in enumerate(filters):
                    rows = slice(first, first + self._batch)
                    _multiply(self._spectra[rows], response, plan.input_array)
                    plan.execute()
                    yield beam, rows, plan.output_array

    def _unblock(self, blocks: ComplexArray) -> ComplexArray:
        """(..., blocks, hop) to (..., size)."""
        return blocks.reshape(*blocks.shape[:-2], len(self._spectra) * self._hop)[..., : self.size]


@compiled
def _multiply(spectra: ComplexArray, response: ComplexArray, products: ComplexArray) -> None:
    for row in range(len(spectra)):
        for column in range(len(response)):
            products[row, column] = spectra[row, column] * response[column]


@compiled
def _add_power(parts: FloatArray, total: FloatArray) -> None:
    for row in range(len(total)):
        for column in range(total.shape[1]):
            total[row, column] += parts[row, 2 * column] ** 2 + parts[row, 2 * column + 1] ** 2
