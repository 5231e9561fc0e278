"""A quick scan of the Fourier codebook, which looks at several codewords at once.

Take only the samples whose DFT rows agree modulo `folds`. On them, codewords that lie
size / folds apart differ by one phase alone. So an FFT that is `folds` times shorter gives the
mean energy of each such class, and only the classes that stand out need a closer look. With a few
beams this is nearly as sensitive as a full scan.
"""

import numpy as np
import scipy.fft
import scipy.sparse

from ura.codebooks.transforms import Transforms
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, largest, row_energy

STANDING = 3.6
"""Standard deviations over the mean at which a class gets a closer look."""


class FoldedScan:
    """Scans the `size` codewords whose sample t is exp(2πi · rows[t] · index / size)."""

    def __init__(self, rows: IndexArray, size: int, folds: int) -> None:
        self._classes = size // folds
        groups = [np.flatnonzero(rows % folds == group) for group in range(folds)]
        width = max(map(len, groups))
        # (folds, width) each group's samples. A short one is padded with a blank, last sample.
        self._samples = np.array(
            [np.pad(g, (0, width - len(g)), constant_values=len(rows)) for g in groups]
        )
        self._rows = np.append(rows, 0)[self._samples].astype(np.uint32)
        real = self._samples < len(rows)
        steps = (self._rows[:, None, :] - self._rows[:, :, None]) % size // folds
        pairs = np.flatnonzero(real[:, None, :] & real[:, :, None] & (steps <= self._classes // 2))
        self._gather = scipy.sparse.coo_matrix(
            (np.ones(len(pairs), np.complex64), (steps.reshape(-1)[pairs], pairs)),
            shape=(self._classes // 2 + 1, steps.size),
        )
        self._transforms = Transforms((self._classes,), real=True)
        self._aliases = scipy.fft.ifft(np.eye(folds, dtype=np.complex64), norm="forward")

    def energy(self, signal: ComplexArray, roots: ComplexArray) -> FloatArray:
        """(size,) the energy of a (length, beams) signal in the classes that stand out; else 0.

        Args:
            roots: (size,) exp(2πi · index / size).
        """
        groups = np.vstack([signal, np.zeros_like(signal[:1])])[self._samples]
        mirrored = groups.conj()
        with self._transforms.lend() as plan:
            plan.input_array[:] = self._gather @ (groups @ mirrored.swapaxes(1, 2)).reshape(-1)
            plan.execute()
            means = plan.output_array - plan.output_array.mean()
        # Only chance takes a class under the mean, so those show what chance can do.
        spread = np.sqrt(2 * row_energy(np.minimum(means, 0)) / len(means))
        best = largest(means, len(signal) // 2, STANDING * spread)

        turns = best.astype(np.uint32)[:, None] * self._rows[:, None, :]
        turns &= np.uint32(len(roots) - 1)
        parts = roots.take(turns, mode="clip") @ mirrored
        sums = (self._aliases @ parts.reshape(len(parts), -1)).reshape(parts.shape)
        energies = np.zeros(len(roots), np.float32)
        energies.reshape(len(parts), -1)[:, best] = row_energy(sums)
        return energies
