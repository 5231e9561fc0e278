"""The paper's circulant Gaussian codebook, applied by overlap-save with short FFTs."""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ura.arrays import ComplexArray, FloatArray, IndexArray, power
from ura.codebooks import draws
from ura.codebooks.base import Codebook

# Samples transformed at a time, so that a scan's working set stays in the second-level cache.
_BATCH_SAMPLES = 1 << 15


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
        sequence = draws.gaussians(seed, length, self.size).astype(np.complex64)
        sequence = np.resize(sequence, blocks * self._hop + length - 1)
        running = np.concatenate([[0], np.cumsum(power(sequence), dtype=np.float64)])
        energies = running[length : length + self.size] - running[: self.size]
        self._gains = np.sqrt(length / energies).astype(np.float32)
        self._windows = sliding_window_view(sequence, length)
        self._spectra = scipy.fft.fft(sliding_window_view(sequence, self._block)[:: self._hop])

    def codewords(self, indices: IndexArray) -> ComplexArray:
        words = self._windows[indices]
        words *= self._phases
        words *= self._gains[indices, None]
        return words

    def correlate(self, signal: ComplexArray) -> ComplexArray:
        result = np.empty((signal.shape[1], self.size), np.complex64)
        for row, beam in zip(result, self._filters(signal), strict=True):
            blocks = scipy.fft.ifft(self._spectra * beam, norm="forward", overwrite_x=True)
            np.conjugate(self._unblock(blocks), out=row)
            row *= self._gains
        return result

    def combine(self, weights: ComplexArray) -> ComplexArray:
        result = np.empty((len(weights), self.length), np.complex64)
        padded = np.zeros(len(self._spectra) * self._hop, np.complex64)
        for row, beam in zip(result, weights, strict=True):
            padded[: self.size] = beam * self._gains
            blocks = scipy.fft.ifft(padded.reshape(-1, self._hop), self._block, norm="forward")
            row[:] = scipy.fft.ifft((blocks * self._spectra).sum(0))[: self.length]
        return (result * self._phases).T

    def energy(self, signal: ComplexArray) -> FloatArray:
        filters = self._filters(signal)[:, None]
        total = np.zeros((len(self._spectra), 2 * self._block), np.float32)
        beams = min(len(filters), 8) or 1
        step = max(_BATCH_SAMPLES // (beams * self._block), 1) * 2
        for first in range(0, len(total), step):
            spectra = self._spectra[first : first + step]
            for beam in range(0, len(filters), beams):
                product = filters[beam : beam + beams] * spectra
                parts = scipy.fft.ifft(product, norm="forward", overwrite_x=True).view(np.float32)
                total[first : first + step] += np.einsum("bij,bij->ij", parts, parts)
        return self._unblock(total[:, ::2] + total[:, 1::2]) * self._gains**2

    def _filters(self, signal: ComplexArray) -> ComplexArray:
        """(beams, block) spectra that correlate a block of the sequence with each beam."""
        return scipy.fft.fft(self._derotate(signal), self._block, norm="forward").conj()

    def _unblock(self, blocks: ComplexArray) -> ComplexArray:
        return blocks[:, : self._hop].reshape(-1)[: self.size]
