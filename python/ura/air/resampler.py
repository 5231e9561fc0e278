"""A streaming low-pass filter and change of rate, by any ratio.

Overlapping blocks go through an FFT of one size and come back through an FFT of another. Where the
two sizes are not quite in the ratio of the rates, a few terms of a Taylor series in time move each
output to its true instant.
"""

import math
from fractions import Fraction

import numpy as np
import scipy.fft
import scipy.special

from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray

# The filter's edge is a step smoothed by a Gaussian. It is this many standard deviations wide,
# which puts the stop band 86 dB down: more than a 12-bit converter has between noise and clipping.
_EDGE_SIGMAS = 7.8
# The impulse response dies away as fast. This many inverse sigmas out it is lost in the stop band.
_REACH_SIGMAS = 0.65
# A block is at least this many times the reach, so that at most a tenth of the work is overlap.
_BLOCK_REACHES = 20
_TAYLOR_ERROR = 1e-4


class LowPass:
    """A filter, and the blocks in which it is applied. Frequencies are in cycles an input.

    Attributes:
        step: Inputs from one output to the next.
        reach: Inputs on each side of an output that count toward it.
        inputs: The size of a block.
        hop: Outputs that a block gives.
    """

    def __init__(self, step: Fraction, stop: float, edge: float) -> None:
        """The gain is 1 up to `stop - edge`, and 0 from `stop`, which both rates must hold."""
        sigma = edge / _EDGE_SIGMAS
        self.step, self.reach = step, math.ceil(_REACH_SIGMAS / sigma)
        self.inputs, self._outputs = _block_sizes(float(step), _BLOCK_REACHES * self.reach)
        self.hop = math.floor((self.inputs - 2 * self.reach - 1) / step)
        if step.denominator < self.hop / 4:
            self.hop -= self.hop % step.denominator  # Then all blocks start alike between inputs.
        self._side = min(math.floor(stop * self.inputs), (min(self.inputs, self._outputs) - 1) // 2)
        frequencies = np.r_[: self._side + 1, -self._side : 0] / self.inputs
        self._radians = 2 * np.pi * frequencies
        gains = scipy.special.ndtr((stop - edge / 2 - np.abs(frequencies)) / sigma)
        self._gains = gains * self._outputs / self.inputs
        drift = float(step - Fraction(self.inputs, self._outputs))
        self._middle = drift * self.hop / 2
        self._errors = (drift * np.arange(self.hop) - self._middle).astype(np.float32)
        angle, self._order = 2 * np.pi * stop * abs(self._middle), 0
        while angle ** (self._order + 1) / math.factorial(self._order + 1) > _TAYLOR_ERROR:
            self._order += 1

    def apply(self, blocks: ComplexArray, starts: FloatArray) -> ComplexArray:
        """Filter (channels, count, inputs) blocks to (channels, count, hop) outputs.

        Args:
            starts: (count,) the instant of each block's first output, in inputs from its first.
        """
        spectra = scipy.fft.fft(blocks)
        distinct, which = np.unique(starts, return_inverse=True)
        delays = np.exp(1j * np.outer(distinct + self._middle, self._radians))
        weights = (delays * self._gains).astype(np.complex64)[which]
        out = self._inverse(spectra, weights)
        for order in range(1, self._order + 1):
            weights *= (1j * self._radians / order).astype(np.complex64)
            out += self._inverse(spectra, weights) * self._errors**order
        return out

    def _inverse(self, spectra: ComplexArray, weights: ComplexArray) -> ComplexArray:
        kept = np.zeros((*spectra.shape[:2], self._outputs), np.complex64)
        for bins in np.s_[..., : self._side + 1], np.s_[..., -self._side :]:
            np.multiply(spectra[bins], weights[bins], out=kept[bins])
        return scipy.fft.ifft(kept, overwrite_x=True)[..., : self.hop]


def _block_sizes(step: float, least: int) -> tuple[int, int]:
    """The two quick FFT sizes, the first `least` to 3 times that, whose ratio is nearest `step`."""
    sizes = np.ones(1, np.int64)
    for prime, powers in (2, 40), (3, 6), (5, 6), (7, 2):
        sizes = np.outer(sizes, prime ** np.arange(powers, dtype=np.int64)).ravel()
        sizes = np.sort(sizes[sizes < 4 * least * max(1, 1 / step)])
    inputs = sizes[(sizes >= least) & (sizes <= 3 * least)]
    drifts = np.abs(inputs[:, None] - step * sizes).round(6)
    row, column = np.unravel_index(drifts.argmin(), drifts.shape)
    return int(inputs[row]), int(sizes[column])


class Resampler:
    """Output k is the filtered input at sample `first + k * step`, however the input is cut up.

    The input is taken to have silence before it. A sample that is not finite turns the outputs
    within the filter's reach of it to NaN, on its own channel.
    """

    def __init__(self, channels: int, low_pass: LowPass, first: Fraction) -> None:
        self._low_pass = low_pass
        self._stride = low_pass.hop * low_pass.step
        # Both count from the first sample that is held.
        self._next = low_pass.reach + max(first, first % 1)
        self._held = np.zeros((channels, int(self._next - first)), np.complex64)

    def push(self, samples: ComplexArray) -> list[ComplexArray]:
        """Take (channels, count) samples, and return the blocks of outputs that they complete."""
        low_pass = self._low_pass
        held = np.concatenate([self._held, samples], axis=1)
        firsts, starts = [], []
        while (first := math.floor(self._next) - low_pass.reach) + low_pass.inputs <= held.shape[1]:
            firsts.append(first)
            starts.append(float(self._next - first))
            self._next += self._stride
        self._held, self._next = held[:, first:], self._next - first
        if not firsts:
            return []
        return list(self._filter(held, np.array(firsts), np.array(starts)).swapaxes(0, 1))

    def finish(self) -> ComplexArray:
        """The outputs up to the end of the input, which is taken to be followed by silence."""
        channels, held = self._held.shape
        count = max(math.ceil((held - self._next) / self._low_pass.step), 0)
        blocks = self.push(np.zeros((channels, self._low_pass.inputs + 1), np.complex64))
        return np.concatenate(blocks, axis=1)[:, :count]

    def _filter(self, held: ComplexArray, firsts: IndexArray, starts: FloatArray) -> ComplexArray:
        low_pass = self._low_pass
        windows = np.lib.stride_tricks.sliding_window_view(held, low_pass.inputs, axis=1)
        if self._stride.denominator == 1:
            blocks = windows[:, firsts[0] :: int(self._stride)]
        else:
            blocks = windows[:, firsts]
        out = low_pass.apply(blocks, starts)
        if np.isfinite(out[..., 0]).all():
            return out
        bad = ~np.isfinite(blocks)
        out = low_pass.apply(np.where(bad, np.complex64(0), blocks), starts)
        instants = (starts[:, None] + float(low_pass.step) * np.arange(low_pass.hop)).astype(int)
        so_far, block = bad.cumsum(axis=2), np.arange(len(starts))[:, None]
        reach = low_pass.reach
        out[so_far[:, block, instants + reach] > so_far[:, block, instants - reach]] = np.nan
        return out
