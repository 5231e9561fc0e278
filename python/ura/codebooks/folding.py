"""A quick scan of the Fourier codebook, which looks at several codewords at once.

Take only the samples whose DFT rows agree modulo `folds`. On them, codewords that lie
size / folds apart differ by one phase alone. So an FFT that is `folds` times shorter gives the
mean energy of each such class, and only the classes that stand out need a closer look. With a few
beams this is nearly as sensitive as a full scan.
"""

import math

import numpy as np
import scipy.fft

from ura.codebooks.pairs import gather_pairs
from ura.codebooks.tones import tones
from ura.codebooks.transforms import Transforms
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, largest, row_energy

STANDING = 3.3
"""Standard deviations over the mean at which a class gets a closer look."""
_SAMPLED_CLASSES = 4096


class FoldedScan:
    """Scans the codewords whose sample t is phases[t] · exp(2πi · rows[t] · index / size)."""

    def __init__(self, rows: IndexArray, phases: ComplexArray, size: int, folds: int) -> None:
        self._classes = size // folds
        order = np.argsort(rows)
        groups = [order[rows[order] % folds == group] for group in range(folds)]
        self._counts = np.array([len(group) for group in groups])
        width = self._counts.max()
        # (folds, width) each group's samples. A short group is padded with samples of no weight.
        self._samples = np.array([np.pad(group, (0, width - len(group))) for group in groups])
        real = np.arange(width) < self._counts[:, None]
        self._weights = (real * phases.conj()[self._samples])[:, :, None]
        self._rows = rows[self._samples] // folds
        self._turns = (rows[self._samples] * (2**32 // size)).astype(np.uint32)
        self._transforms = Transforms((self._classes,), real=True)
        self._aliases = scipy.fft.ifft(np.eye(folds, dtype=np.complex64), norm="forward")

    def peaks(self, signal: ComplexArray) -> tuple[IndexArray, FloatArray]:
        """The codewords of the classes that stand out of (length, beams), and their energies."""
        groups = signal.take(self._samples, 0) * self._weights
        mirrored = groups.conj()
        products = mirrored @ groups.swapaxes(1, 2)
        with self._transforms.lend() as plan:
            gather_pairs(products, self._rows, self._counts, plan.input_array)
            plan.execute()
            # Only chance takes a class under the mean, so those show what chance can do.
            under = np.minimum(plan.output_array[:_SAMPLED_CLASSES], 0)
            level = STANDING * math.sqrt(2 * (under @ under) / len(under))
            best = largest(plan.output_array, min(len(signal), self._classes) // 2, level)

        parts = tones(best, self._turns, np.zeros_like(self._turns)) @ mirrored
        sums = (self._aliases @ parts.reshape(len(parts), -1)).reshape(parts.shape)
        numbers = best + self._classes * np.arange(len(parts))[:, None]
        return numbers.reshape(-1), row_energy(sums).reshape(-1)
