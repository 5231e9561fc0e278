"""A streaming band-pass filter, shift and change of rate, by any ratio.

Overlapping blocks go through an FFT of one size, and the bins of the band come back through an FFT
of another. Where the two sizes are not quite in the ratio of the rates, a few terms of a Taylor
series in time move each output to its true instant.
"""

import cmath
import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.special

from ura.numerics.arrays import ComplexArray
from ura.numerics.fftw import fftw

# The filter's edge is a step smoothed by a Gaussian. It is this many standard deviations wide,
# which puts the stop band 86 dB down: more than a 12-bit converter has between noise and clipping.
_EDGE_SIGMAS = 7.8
# The impulse response dies away as fast. This many inverse sigmas out it is lost in the stop band.
_REACH_SIGMAS = 0.65
# A block is at least this many times the reach, so that little of the work is overlap.
_BLOCK_REACHES = 48
# At the filter's edge and a block's ends. Within the signal's band it is ten times less.
_TAYLOR_ERROR = 2e-3


class Design:
    """A filter, and the blocks in which it is applied. Frequencies are in cycles an input.

    Attributes:
        step: Inputs from one output to the next.
        shift: How far the band is moved up.
        reach: Inputs on each side of an output that count toward it.
        inputs: The size of a block's FFT.
        outputs: The size of its inverse FFT.
        hop: Outputs that a block gives.
        side: Bins that are kept on each side of the band's centre.
        centre_bin: The bin at that centre.
        radians: (2 * side + 1,) the frequencies of the kept bins from it.
        errors: (hop,) how much later each output should be than the inverse FFT puts it.
        order: Terms of the Taylor series that this calls for.
        tone: (hop,) the part of the shift that moving the bins leaves to do.
    """

    def __init__(
        self, step: Fraction, centre: float, stop: float, edge: float, shift: Fraction
    ) -> None:
        """The gain is 1 within `stop - edge` of `centre`, and 0 from `stop`."""
        sigma = edge / _EDGE_SIGMAS
        self.step, self.shift, self.reach = step, shift, math.ceil(_REACH_SIGMAS / sigma)
        self.inputs, self.outputs = _block_sizes(float(step), _BLOCK_REACHES * self.reach)
        self.hop = math.floor((self.inputs - 2 * self.reach - 1) / step)
        if step.denominator < self.hop / 4:
            self.hop -= self.hop % step.denominator  # Then all blocks start alike between inputs.

        self.side = min(math.ceil(stop * self.inputs), (min(self.inputs, self.outputs) - 1) // 2)
        self.centre_bin = round(centre * self.inputs)
        self._bin_frequency = self.centre_bin / self.inputs
        frequencies = np.arange(-self.side, self.side + 1) / self.inputs
        self.radians = 2 * np.pi * frequencies
        distances = np.abs(frequencies + self._bin_frequency - centre)
        gains = scipy.special.ndtr((stop - edge / 2 - distances) / sigma)
        self._gains = (gains / self.inputs).astype(np.float32)
        turns = (float(shift) + self._bin_frequency) * float(step) * np.arange(self.hop)
        self.tone = np.exp(2j * np.pi * turns).astype(np.complex64)
        self.tone_is_constant = not turns.any()

        drift = float(step - Fraction(self.inputs, self.outputs))
        self._middle = drift * self.hop / 2
        self.errors = (drift * np.arange(self.hop) - self._middle).astype(np.complex64)
        angle, self.order = 2 * np.pi * stop * abs(self._middle), 0
        while angle ** (self.order + 1) / math.factorial(self.order + 1) > _TAYLOR_ERROR:
            self.order += 1

    def weights(self, start: float) -> ComplexArray:
        """For the kept bins of a block whose first output lies `start` inputs into it."""
        angles = self.radians * (start + self._middle) + 2 * np.pi * self._bin_frequency * start
        angles = np.remainder(angles, 2 * np.pi).astype(np.float32)
        return self._gains * (np.cos(angles) + 1j * np.sin(angles))


design_for = lru_cache(maxsize=8)(Design)


def _block_sizes(step: float, least: int) -> tuple[int, int]:
    """The two quick FFT sizes, the first `least` to twice that, whose ratio is nearest `step`."""
    sizes = np.ones(1, np.int64)
    for prime, powers in (2, 40), (3, 5), (5, 4), (7, 3), (11, 2), (13, 2):
        sizes = np.outer(sizes, prime ** np.arange(powers, dtype=np.int64)).ravel()
        sizes = np.sort(sizes[sizes < 3 * least * max(1, 1 / step)])
    sizes = sizes[sizes % 2 == 0]  # Then every row is aligned for vector instructions.
    inputs = sizes[(sizes >= least) & (sizes <= 2 * least)]
    drifts = np.abs(inputs[:, None] - step * sizes).round(6)
    rows, columns = np.nonzero(drifts == drifts.min())
    best = (inputs[rows] & -inputs[rows]).argmax()  # The most factors of two are the quickest.
    return int(inputs[rows[best]]), int(sizes[columns[best]])


def _plan(channels: int, size: int, direction: str) -> Any:
    """An unscaled FFT of each row, between buffers of its own, that keeps its input."""
    pyfftw = fftw()
    source, target = (pyfftw.zeros_aligned((channels, size), np.complex64) for _ in range(2))
    # A plan chosen by timing would round differently from run to run.
    return pyfftw.FFTW(source, target, direction=direction, flags=("FFTW_ESTIMATE",), threads=1)


class Resampler:
    """Output k is the filtered input at sample `first + k * step`, however the input is cut up.

    The input is taken to have silence before it. A sample that is not finite turns the outputs
    within the filter's reach of it to NaN, on its own channel.
    """

    def __init__(self, channels: int, design: Design) -> None:
        self._design = design
        self._forward = _plan(channels, design.inputs, "FFTW_FORWARD")
        self._backward = _plan(channels, design.outputs, "FFTW_BACKWARD")
        self._block = self._forward.input_array
        self._weights = lru_cache(maxsize=1)(design.weights)
        self.restart(Fraction(0), 0)

    def restart(self, first: Fraction, number: int) -> None:
        """Begin a stream, in which `first` lies within a few steps of the first input.

        The shift's phase is as if `number` outputs had come before.
        """
        design, stride = self._design, self._design.hop * self._design.step
        self._turns = float(design.shift * design.step * number % 1)
        self._turn = float(design.shift * stride % 1)
        # Times are kept exactly, in so many ticks to an input.
        self._ticks = math.lcm(stride.denominator, first.denominator)
        self._stride = int(stride * self._ticks)
        # The instant of the block's first output, and the inputs that the block has so far.
        self._start = int((design.reach + first % 1) * self._ticks)
        self._filled = design.reach - math.floor(first)
        self._block[:] = 0

    def push(self, samples: ComplexArray) -> ComplexArray:
        """Take (channels, count) samples, and return the whole blocks of outputs that they give."""
        design = self._design
        most = (self._filled + samples.shape[1]) * self._ticks // self._stride
        out, done = np.empty((len(samples), most * design.hop), np.complex64), 0
        while samples.shape[1]:
            room = design.inputs - self._filled
            piece, samples = samples[:, :room], samples[:, room:]
            self._block[:, self._filled : self._filled + piece.shape[1]] = piece
            self._filled += piece.shape[1]
            if self._filled == design.inputs:
                self._filter(out[:, done : done + design.hop])
                done += design.hop
                used = (self._start + self._stride) // self._ticks - design.reach
                self._block[:, :-used] = self._block[:, used:]
                self._start += self._stride - used * self._ticks
                self._filled -= used
                self._turns = (self._turns + self._turn) % 1
        return out[:, :done]

    def peek(self) -> ComplexArray:
        """The outputs still to come up to the end of the input, if silence were to follow it."""
        state = self._start, self._filled, self._turns, self._block.copy()
        left = self._filled - Fraction(self._start, self._ticks)
        count = max(math.ceil(left / self._design.step), 0)
        silence = np.broadcast_to(np.complex64(0), (len(self._block), self._design.inputs))
        out = self.push(silence[:, : self._design.inputs - self._filled])
        if out.shape[1] < count:
            out = np.concatenate([out, self.push(silence)], axis=1)
        self._start, self._filled, self._turns, self._block[:] = state
        return out[:, :count]

    def _filter(self, out: ComplexArray) -> None:
        """Turn the full block into (channels, hop) outputs."""
        design = self._design
        self._forward.execute()
        if np.isfinite(self._forward.output_array[:, 0]).all():
            return self._synthesise(out)
        bad = ~np.isfinite(self._block)
        self._block[bad] = 0
        self._forward.execute()
        self._block[bad] = np.nan
        self._synthesise(out)
        times = self._start / self._ticks + float(design.step) * np.arange(design.hop)
        instants, so_far = times.astype(int), bad.cumsum(axis=1)
        out[so_far[:, instants + design.reach] > so_far[:, instants - design.reach]] = np.nan

    def _synthesise(self, out: ComplexArray) -> None:
        design = self._design
        phase = np.complex64(cmath.exp(2j * cmath.pi * self._turns))
        weights, factors = self._weights(self._start / self._ticks) * phase, design.tone
        if design.tone_is_constant:
            out[:] = self._inverse(weights)
        else:
            np.multiply(self._inverse(weights), factors, out=out)
        for order in range(1, design.order + 1):
            weights *= (1j * design.radians / order).astype(np.complex64)
            factors = factors * design.errors
            out += self._inverse(weights) * factors

    def _inverse(self, weights: ComplexArray) -> ComplexArray:
        """The inverse FFT of the band's bins, weighted, with the band's centre moved to 0."""
        side, size = self._design.side, self._design.inputs
        spectrum, kept = self._forward.output_array, self._backward.input_array
        for offset, half in (-side, kept[:, -side:]), (0, kept[:, : side + 1]):
            first = (self._design.centre_bin + offset) % size
            part = weights[side + offset :][: half.shape[1]]
            cut = min(size - first, len(part))
            np.multiply(spectrum[:, first : first + cut], part[:cut], out=half[:, :cut])
            if cut < len(part):
                np.multiply(spectrum[:, : len(part) - cut], part[cut:], out=half[:, cut:])
        self._backward.execute()
        return self._backward.output_array[:, : self._design.hop]
