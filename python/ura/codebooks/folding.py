"""A quick scan of the Fourier codebook, which looks at several codewords at once.

Take only the samples whose DFT rows agree modulo `folds`. On them, codewords that lie
size / folds apart differ by one phase alone. So an FFT that is `folds` times shorter gives the
mean energy of each such class, and only the classes that stand out need a closer look. With a few
beams this is nearly as sensitive as a full scan.
"""

import math

import numpy as np
import scipy.fft
import scipy.sparse

from ura.codebooks.transforms import Transforms
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, largest, row_energy

STANDING = 3.3
"""Standard deviations over the mean at which a class gets a closer look."""
_SAMPLED_CLASSES = 4096


class FoldedScan:
    """Scans the codewords whose sample t is phases[t] · roots[rows[t] · index], for roots of 1."""

    def __init__(
        self, rows: IndexArray, phases: ComplexArray, roots: ComplexArray, folds: int
    ) -> None:
        self._roots, size = roots, len(roots)
        self._classes = size // folds
        groups = [np.flatnonzero(rows % folds == group) for group in range(folds)]
        width = max(map(len, groups))
        # (folds, width) each group's samples. A short group is padded with samples of no weight.
        self._samples = np.array([np.pad(group, (0, width - len(group))) for group in groups])
        real = np.arange(width) < np.array([[len(group)] for group in groups])
        self._weights = (real * phases.conj()[self._samples])[:, :, None]
        self._rows = rows[self._samples].astype(np.uint32)
        steps = (self._rows[:, None, :] - self._rows[:, :, None]) % size // folds
        # Each pair counts once. A sample with itself would only add the mean.
        counted = (steps > 0) & (steps <= self._classes // 2)
        pairs = np.flatnonzero(real[:, None, :] & real[:, :, None] & counted)
        self._gather = scipy.sparse.coo_matrix(
            (np.ones(len(pairs), np.complex64), (steps.reshape(-1)[pairs], pairs)),
            shape=(self._classes // 2 + 1, steps.size),
        )
        self._transforms = Transforms((self._classes,), real=True)
        self._aliases = scipy.fft.ifft(np.eye(folds, dtype=np.complex64), norm="forward")

    def peaks(self, signal: ComplexArray) -> tuple[IndexArray, FloatArray]:
        """The codewords of the classes that stand out of (length, beams), and their energies."""
        roots, groups = self._roots, signal.take(self._samples, 0) * self._weights
        mirrored = groups.conj()
        with self._transforms.lend() as plan:
            plan.input_array[:] = self._gather @ (groups @ mirrored.swapaxes(1, 2)).reshape(-1)
            plan.execute()
            # Only chance takes a class under the mean, so those show what chance can do.
            under = np.minimum(plan.output_array[:_SAMPLED_CLASSES], 0)
            level = STANDING * math.sqrt(2 * (under @ under) / len(under))
            best = largest(plan.output_array, min(len(signal), self._classes) // 2, level)

        turns = best.astype(np.uint32)[:, None] * self._rows[:, None, :]
        turns &= np.uint32(len(roots) - 1)
        parts = roots.take(turns, mode="clip") @ mirrored
        sums = (self._aliases @ parts.reshape(len(parts), -1)).reshape(parts.shape)
        numbers = best + self._classes * np.arange(len(parts))[:, None]
        return numbers.reshape(-1), row_energy(sums).reshape(-1)
