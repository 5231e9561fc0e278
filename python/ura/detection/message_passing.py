"""HyGAMP's steps with a Bernoulli-Laplacian prior: the paper's Algorithm 1, on eigenbeams.

On the antennas, one near user makes the residual nearly rank one, and the per-antenna likelihoods
count the same evidence many times. On the slot's eigenbeams, each with its own residual variance
and Laplacian scale, they do not. Only codewords that pass an energy scan reach the denoiser: for
the rest, the posterior mean is zero to within rounding.
"""

import math

import numpy as np
from scipy.special import expit

from ura.codebooks import Codebook
from ura.detection.laplace import Denoised
from ura.detection.screening import energy_threshold, glance_threshold
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray, row_energy
from ura.numerics.linalg import correlate

DAMPING = 0.9
MAX_ONSAGER = 0.95
DROP_LLR = -12.0
"""A codeword leaves the working set when its log odds of being active fall below this.

One that would pass a scan again stays: a far user's odds rise as the near ones are cancelled.
"""
SCREEN_FALSE_ALARMS = 5.0
"""Codewords that a scan lets through by chance."""
OWN_SCALE_COST = 10.0
"""Nats that a codeword pays to be judged by its own scale, so that noise gains nothing by it."""
CLEAR_MARGIN = 1.7
"""A codeword with this many times the energy that a glance needs is seldom missed."""
CLEAR_EXCEPTIONS = 0.015
"""If no greater share of the codewords falls short of that, hardly any will be fainter still."""


class MessagePassing:
    """The state of Algorithm 1 for a working set of codewords.

    Attributes:
        indices: (kept,) the working set.
        words: (kept, length) its codewords.
        estimates: (kept, beams) posterior means.
        llrs: (kept,) log odds that each is active.
        residual: (length, beams) samples less the estimates, with the Onsager term.
        variances: (beams,) its power, which is the EM estimate of noise plus estimation error.
        active: Expected number of active codewords; learnt by EM unless `users` is given.
    """

    def __init__(self, beams: ComplexArray, codebook: Codebook, users: int | None) -> None:
        beams = np.ascontiguousarray(beams, np.complex64)
        self._beams, self._codebook, self._users = beams, codebook, users
        self.active = float(users or max(len(beams) / 8, 1))
        self.indices = np.zeros(0, np.intp)
        self.estimates = np.zeros((0, beams.shape[1]), np.complex64)
        self.llrs = np.zeros(0, np.float32)
        self._energies = np.zeros(0, np.float32)
        self.residual = beams
        self.words = np.zeros((0, codebook.length), np.complex64)
        self.variances = _beam_powers(beams)
        self._scales = np.sqrt(self.variances / (4 * self.active))
        width = beams.shape[1]
        self._visible = 2 * width * energy_threshold(width, codebook.size, SCREEN_FALSE_ALARMS)
        self._clear = CLEAR_MARGIN * glance_threshold(codebook, width, SCREEN_FALSE_ALARMS)

    @property
    def found(self) -> int:
        """Codewords that are likelier active than not."""
        return len(self._energies)

    def admit(self, indices: IndexArray) -> None:
        """Add codewords to the working set."""
        blank = np.zeros((len(indices), self.estimates.shape[1]), np.complex64)
        self.indices = np.concatenate([self.indices, indices])
        self.estimates = np.concatenate([self.estimates, blank])
        self.words = np.concatenate([self.words, self._codebook.codewords(indices)])

    def step(self) -> None:
        """One pass of Algorithm 1, with the EM updates."""
        length, size = self._codebook.length, self._codebook.size
        # A slot longer than the codebook repeats itself, and repeats do not tell codewords apart.
        deviations = np.sqrt(self.variances / (2 * min(length, size)))
        observed = correlate(self.words, self.residual * np.float32(1 / length))
        observed += self.estimates
        parts, widths = observed.view(np.float32), deviations.repeat(2)
        parts /= widths
        posterior = Denoised(parts, widths / (self._scales.repeat(2) + np.float32(1e-30)))

        sparsity = min(self.active / (size * self._codebook.cells), 0.5)
        energies = row_energy(observed)
        llrs = np.maximum(posterior.llrs, _own_scale_llrs(energies, observed.shape[1]))
        llrs += math.log(sparsity / (1 - sparsity))
        beliefs = expit(np.maximum(llrs, -60))
        found = float(beliefs.sum())
        spread, magnitude = posterior.totals(beliefs)
        if found > 0.5:
            self._scales = deviations * _per_beam(magnitude) / (2 * found)
        if self._users is None:
            self.active = max(found, 1.0)

        spread += (beliefs * (1 - beliefs)) @ posterior.means**2
        onsager = np.minimum(_per_beam(spread) / (2 * length), MAX_ONSAGER)
        self.estimates *= np.float32(1 - DAMPING)
        self.estimates += (posterior.means * beliefs[:, None] * (DAMPING * widths)).view(
            np.complex64
        )
        self.llrs = llrs
        self._energies = energies[llrs > 0] / (2 * observed.shape[1])
        self._keep((llrs > DROP_LLR) | (energies > self._visible))
        memory = self.residual.view(np.float32) * (DAMPING * onsager).repeat(2)
        self.residual = self._beams - self.words.T @ self.estimates
        self.residual += memory.view(np.complex64)
        self.variances = _beam_powers(self.residual)

    @property
    def is_clear(self) -> bool:
        """Whether the active codewords are well above what a glance can see."""
        near = np.count_nonzero(self._energies < self._clear)
        enough = self.found >= (self._users or 1) * 0.99
        return bool(enough and near <= CLEAR_EXCEPTIONS * self.found)

    def _keep(self, kept: BoolArray) -> None:
        """The last rows fill the holes, so that few codewords are copied."""
        count = np.count_nonzero(kept)
        if count < len(kept):
            holes, last = np.flatnonzero(~kept[:count]), count + np.flatnonzero(kept[count:])
            tables: list[np.ndarray] = [self.indices, self.llrs, self.estimates, self.words]
            for table in tables:
                table[holes] = table[last]
            self.indices, self.llrs, self.estimates, self.words = (t[:count] for t in tables)


def _own_scale_llrs(energies: FloatArray, beams: int) -> FloatArray:
    """For a Gaussian channel of the codeword's own power, given its energy in unit real noise.

    Near users widen the Laplacian until it makes a far one look unlikely, however clear that is.
    """
    ratios = np.maximum(energies / (2 * beams), 1)
    return beams * (ratios - 1 - np.log(ratios)) - OWN_SCALE_COST


def _beam_powers(beams: ComplexArray) -> FloatArray:
    shares = np.full(len(beams), 1 / len(beams), np.float32)
    return _per_beam(shares @ np.square(beams.view(np.float32))) + np.float32(1e-30)


def _per_beam(values: FloatArray) -> FloatArray:
    """Add each beam's real and imaginary entries."""
    return values[::2] + values[1::2]
