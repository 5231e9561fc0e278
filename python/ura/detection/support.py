"""The linear MMSE fit of one slot to a changing set of codewords."""

import numpy as np
from scipy.linalg import blas

from ura.codebooks import Codebook
from ura.detection.base import Detection, residual_of
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, is_in
from ura.numerics.linalg import correlate, solver

QUIET = 100.0
"""Users with up to this many times the residual's energy leave no rounding error that matters."""


class Support:
    """Some codewords of one slot, and what the slot's samples say of the channel behind each.

    Attributes:
        indices: (count,) the codewords, in rising order.
        channels: (count, antennas) unbiased estimates. A codeword's own prior is not in its own.
        spreads: (count,) their error variances, per unit of noise power.
        residual: (length, antennas) samples less the posterior means.
        freedom: Samples' worth of noise that is left in the residual.
        nulled: Codewords of which the residual holds nothing at all, as after least squares.
    """

    def __init__(self, slot: ComplexArray, codebook: Codebook) -> None:
        self.codebook = codebook
        self.indices = np.zeros(0, np.intp)
        self.channels = np.zeros((0, slot.shape[1]), np.complex64)
        self.spreads = np.zeros(0)
        self.residual = slot
        self.freedom, self.nulled = float(len(slot)), 0
        self._fitted = self.indices
        self._words = np.zeros((0, codebook.length), np.complex64)
        self._gram: ComplexArray | None = None

    def adopt(self, slot: ComplexArray, found: Detection) -> None:
        """Start from a detector's estimates."""
        self.indices, self.channels = found.indices, found.channels
        self.spreads = np.maximum(found.variances / max(found.noise_power, 1e-30), 1 / len(slot))
        self.keep(np.argsort(self.indices))
        self.residual = residual_of(slot, self.codebook, found)
        self.freedom = float(max(len(slot) - len(self.indices), 1))
        self.nulled = len(self.indices)

    def adopt_means(
        self, means: ComplexArray, residual: ComplexArray, unknowns: float
    ) -> ComplexArray:
        """Go on from a fit that other slots helped with, and give the codewords' part of that.

        Args:
            means: (count, antennas) its channels, which are far better than one slot's own.
            unknowns: Samples' worth of noise that it took out of this slot's `residual`.
        """
        self._update_words()
        self.residual, self.freedom, self.nulled = residual, max(len(residual) - unknowns, 1.0), 0
        self.channels = means + correlate(self._words, residual) * np.float32(self.new_spread)
        self.spreads = np.full(len(means), self.new_spread)
        return self._words.T @ means

    @property
    def new_spread(self) -> float:
        """Error variance of `probe`, per unit of noise power."""
        return 1 / self.freedom

    def words(self, indices: IndexArray) -> ComplexArray:
        """(count, length) samples of codewords that are in the support."""
        self._update_words()
        return self._words[np.searchsorted(self.indices, indices)]

    def probe(self, indices: IndexArray) -> ComplexArray:
        """(count, antennas) unbiased channels of codewords outside the support."""
        return self.codebook.probe(indices, self.residual) * np.float32(self.new_spread)

    def add(self, indices: IndexArray) -> None:
        """Take in more codewords, with first estimates from the residual."""
        new = np.unique(indices[~is_in(indices, self.indices)])
        if len(new):
            self.indices = np.concatenate([self.indices, new])
            self.channels = np.concatenate([self.channels, self.probe(new)])
            self.spreads = np.concatenate([self.spreads, np.full(len(new), self.new_spread)])
            self.keep(np.argsort(self.indices))

    def replace(self, old: IndexArray, new: IndexArray, change: ComplexArray) -> None:
        """Put nearly equal codewords in the place of others, with channels that differ a little."""
        rows = np.searchsorted(self.indices, old)
        self.indices, self.channels = self.indices.copy(), self.channels.copy()
        self.indices[rows] = new
        self.channels[rows] += change
        self.indices, first, places = np.unique(self.indices, True, True)
        # Two that become one are now the sum of both.
        merged = first[places] != np.arange(len(places))
        np.add.at(self.channels, first[places[merged]], self.channels[merged])
        self.channels, self.spreads = self.channels[first], self.spreads[first]

    def keep(self, rows: np.ndarray) -> None:
        """Drop all but the given rows. The residual follows at the next `fit`."""
        self.indices = self.indices[rows]
        self.channels, self.spreads = self.channels[rows], self.spreads[rows]

    def fit(self, slot: ComplexArray, means: ComplexArray | None, priors: FloatArray) -> None:
        """Estimate every channel, given a Gaussian prior for each.

        Args:
            slot: (length, antennas) samples.
            means: (count, antennas) prior means, or None for zero.
            priors: (count,) prior variances, per unit of noise power.
        """
        self._update_words()
        if self._gram is None:
            self._gram = self.codebook.gram(self.indices, self._words)
        length = len(slot)
        loading = 1 / np.maximum(priors, 1e-3 / length)
        solve, errors = solver(self._gram, loading, length)
        weights = np.maximum(1 - errors * loading, 1e-4)
        if means is None:
            means = np.zeros_like(self.channels)

        shift = (self.channels - means) * weights.astype(np.float32)[:, None]
        start, slope = means + shift, -loading.astype(np.float32)[:, None] * shift
        if 0 < length * np.vdot(start, start).real < QUIET * np.vdot(*[self.residual] * 2).real:
            slope -= blas.chemm(1, self._gram, start, lower=1)
        else:  # Cancelling strong users in the samples first keeps their rounding error small.
            slot, start = slot - self._words.T @ start, 0 * start
        correction = solve(slope + correlate(self._words, slot))
        self.residual = slot - self._words.T @ (start + correction)
        self.channels = means + (shift + correction) * (1 / weights).astype(np.float32)[:, None]
        self.spreads = errors / weights
        self.freedom, self.nulled = max(length - float(weights.sum()), 1.0), 0

    def _update_words(self) -> None:
        """Bring the codewords' samples in line with the indices, looking up only the new ones."""
        if np.array_equal(self._fitted, self.indices):
            return
        if (old := is_in(self.indices, self._fitted)).any():
            words = np.empty((len(self.indices), self.codebook.length), np.complex64)
            words[old] = self._words[np.searchsorted(self._fitted, self.indices[old])]
            words[~old] = self.codebook.replicas(self.indices[~old])
        else:
            words = self.codebook.replicas(self.indices)
        self._fitted, self._words, self._gram = self.indices, words, None
