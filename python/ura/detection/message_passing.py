"""HyGAMP's steps with a Bernoulli-Laplacian prior: the paper's Algorithm 1, on eigenbeams.

On the antennas, one near user makes the residual nearly rank one, and the per-antenna likelihoods
count the same evidence many times. On the slot's eigenbeams, each with its own residual variance
and Laplacian scale, they do not. Only codewords that pass an energy scan reach the denoiser: for
the rest, the posterior mean is zero to within rounding.
"""

import math

import numpy as np

from ura.codebooks import Codebook
from ura.detection.laplace import look_up
from ura.detection.screening import energy_threshold, glance_threshold
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray
from ura.numerics.compiled import compiled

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
        self._beams, self.codebook, self.users = beams, codebook, users
        self.active = float(users or max(len(beams) / 8, 1))
        self.indices = np.zeros(0, np.intp)
        self.estimates = np.zeros((0, beams.shape[1]), np.complex64)
        self.llrs = np.zeros(0, np.float32)
        self._energies = np.zeros(0, np.float32)
        self.residual = np.zeros_like(beams)
        self.words = np.zeros((0, codebook.length), np.complex64)
        self._parts = beams.view(np.float32), self.residual.view(np.float32)
        # A slot longer than the codebook repeats itself, and repeats do not tell codewords apart.
        self._dilution = np.float32(0.5 / min(codebook.length, codebook.size))
        self._renew(np.zeros_like(beams), np.zeros(2 * beams.shape[1], np.float32))
        self._scales = np.sqrt(self.variances / (4 * self.active)).repeat(2)
        width = beams.shape[1]
        self._visible = 2 * width * energy_threshold(width, codebook.size, SCREEN_FALSE_ALARMS)
        glance = glance_threshold(codebook, width, SCREEN_FALSE_ALARMS)
        self._clear = 2 * width * CLEAR_MARGIN * glance

    @property
    def found(self) -> int:
        """Codewords that are likelier active than not."""
        return len(self._energies)

    def admit(self, indices: IndexArray) -> None:
        """Add codewords to the working set."""
        blank = np.zeros((len(indices), self.estimates.shape[1]), np.complex64)
        self.indices = np.concatenate([self.indices, indices])
        self.estimates = np.concatenate([self.estimates, blank])
        self.words = np.concatenate([self.words, self.codebook.replicas(indices)])

    def expect_in(self, beams: BoolArray) -> None:
        """Expect users mostly in these beams, unless those found so far have shown their scales."""
        if not self.found:
            shares = np.where(beams, 1, 0.01).astype(np.float32)
            self._scales = np.sqrt(shares * self.variances / (4 * len(self.indices))).repeat(2)

    def step(self) -> None:
        """One pass of Algorithm 1, with the EM updates. Numbers are its lines and equations."""
        # Lines 17 and 18: each channel as the residual shows it, r̂, in noise of variance μʳ.
        length, widths = self.codebook.length, self._widths
        observed = (self.words @ self._mirrored).view(np.float32)
        estimates, energies = self.estimates.view(np.float32), np.empty(len(observed), np.float32)
        _observe(observed, estimates, widths, length, energies)
        # Line 19, by (38), and the moments (35) to (37) of a value whose codeword is active.
        llrs, moments = look_up(observed, widths / self._scales)

        # Lines 20, 21, 8 and 9: the odds of activity (18), then x̂ and μˣ. EM renews σₓ by (40).
        sparsity = min(self.active / (self.codebook.size * self.codebook.cells), 0.5)
        odds, spreads = math.log(sparsity / (1 - sparsity)), np.zeros(len(widths), np.float32)
        found = _believe(llrs, energies, moments, odds, widths, estimates, self._scales, spreads)
        if self.users is None:
            self.active = max(found, 1.0)
        self._energies = energies[llrs > 0]

        kept = _keep(llrs, energies, self._visible, self.indices, self.estimates, self.words)
        self.indices, self.llrs = self.indices[:kept], llrs[:kept]
        self.estimates, self.words = self.estimates[:kept], self.words[:kept]
        # Lines 10 to 16: the residual y - p̂. Its measured power stands for μᵖ + σ_w² of (39).
        self._renew(self.words.T @ self.estimates, spreads)

    def _renew(self, explained: ComplexArray, spreads: FloatArray) -> None:
        """Set the residual to the samples less `explained`, with the Onsager term of `spreads`."""
        self.variances = np.empty(explained.shape[1], np.float32)
        _subtract(*self._parts, explained.view(np.float32), spreads, self.variances)
        self._mirrored = self.residual.conj()
        self._widths = np.sqrt(self.variances * self._dilution).repeat(2)

    @property
    def is_clear(self) -> bool:
        """Whether the active codewords are well above what a glance can see."""
        near = np.count_nonzero(self._energies < self._clear)
        enough = self.found >= (self.users or 1) * 0.99
        return bool(enough and near <= CLEAR_EXCEPTIONS * self.found)


@compiled
def _observe(
    products: FloatArray,
    estimates: FloatArray,
    widths: FloatArray,
    length: int,
    energies: FloatArray,
) -> None:
    """Turn conjugate correlations into observations of the channels, in noise of unit variance."""
    shares, precisions = np.zeros(len(widths), np.float32), np.zeros(len(widths), np.float32)
    for value in range(len(widths)):
        shares[value], precisions[value] = (1 - value % 2 * 2) / length, 1 / widths[value]
    for word in range(len(products)):
        energy = np.float32(0)
        for value in range(len(widths)):
            seen = products[word, value] * shares[value] + estimates[word, value]
            products[word, value] = seen = seen * precisions[value]
            energy += seen * seen
        energies[word] = energy


@compiled
def _believe(
    llrs: FloatArray,
    energies: FloatArray,
    moments: FloatArray,
    odds: float,
    widths: FloatArray,
    estimates: FloatArray,
    scales: FloatArray,
    spreads: FloatArray,
) -> float:
    """Make the `llrs` posterior odds, move the `estimates`, and count the active codewords.

    Near users widen the Laplacian until it makes a far one look unlikely, however clear that is.
    So a codeword may also be judged as a Gaussian channel of its own power.

    Args:
        scales: (values,) the Laplacian's, which EM renews.
        spreads: (values,) gain the posterior variances.
    """
    values, found = len(widths), 0.0
    sizes = np.zeros(values, np.float32)
    for word in range(len(llrs)):
        ratio = max(energies[word] / values, 1.0)
        own = values / 2 * (ratio - 1 - math.log(ratio)) - OWN_SCALE_COST
        llrs[word] = max(llrs[word], own) + odds
        belief = np.float32(1 / (1 + math.exp(-min(max(llrs[word], -60.0), 60.0))))
        doubt, pace = belief * (np.float32(1) - belief), belief * np.float32(DAMPING)
        found += float(belief)
        for value in range(values):
            mean, kept = moments[0, word, value], estimates[word, value] * np.float32(1 - DAMPING)
            spreads[value] += belief * moments[1, word, value] + doubt * mean * mean
            sizes[value] += belief * moments[2, word, value]
            estimates[word, value] = kept + pace * mean * widths[value]
    if found > 0.5:
        for value in range(values):
            scales[value] = widths[value] * (sizes[value] + sizes[value ^ 1]) / (2 * found) + 1e-30
    return found


@compiled
def _keep(
    llrs: FloatArray,
    energies: FloatArray,
    visible: float,
    indices: IndexArray,
    estimates: ComplexArray,
    words: ComplexArray,
) -> int:
    """Count the codewords that stay. The last rows fill the holes, so that few are copied."""
    kept = len(llrs)
    for row in range(kept - 1, -1, -1):
        if llrs[row] <= DROP_LLR and energies[row] <= visible:
            kept -= 1
            llrs[row], indices[row] = llrs[kept], indices[kept]
            for beam in range(estimates.shape[1]):
                estimates[row, beam] = estimates[kept, beam]
            for sample in range(words.shape[1]):
                words[row, sample] = words[kept, sample]
    return kept


@compiled
def _subtract(
    samples: FloatArray,
    residual: FloatArray,
    explained: FloatArray,
    spreads: FloatArray,
    variances: FloatArray,
) -> None:
    length, values = samples.shape
    memory, powers = np.zeros(values, np.float32), np.zeros(values, np.float32)
    for value in range(values):
        onsager = (spreads[value] + spreads[value ^ 1]) / (2 * length)
        memory[value] = DAMPING * min(onsager, MAX_ONSAGER)
    for sample in range(length):
        for value in range(values):
            left = samples[sample, value] - explained[sample, value]
            residual[sample, value] = left = left + memory[value] * residual[sample, value]
            powers[value] += left * left
    for beam in range(len(variances)):
        variances[beam] = (powers[2 * beam] + powers[2 * beam + 1]) / length + 1e-30
