"""A streaming change of rate by any ratio near 1, for radios that round the rate."""

import math

import numpy as np

from ura.numerics.arrays import ComplexArray

REACH = 4
"""Input samples on either side of an output. Enough for a signal that fills half the band."""
_PHASES = 2048
_OFFSETS = np.arange(1 - REACH, REACH + 1)[:, None] - np.arange(_PHASES + 1) / _PHASES
_WINDOW = np.i0(6 * np.sqrt(1 - (_OFFSETS / REACH) ** 2)) / np.i0(6)
_TAPS = (np.sinc(_OFFSETS) * _WINDOW).astype(np.float32)


class Resampler:
    """Output k is the input's value at sample `first + k * step`, however the input is cut up.

    Attributes:
        position: Where the next output lies, in samples from the start of the next input.
    """

    def __init__(self, channels: int, step: float, first: float = 0.0) -> None:
        self.position = first
        self._step = step
        self._history = np.zeros((channels, 2 * REACH), np.complex64)

    def push(self, samples: ComplexArray) -> ComplexArray:
        """Take (channels, n) samples, and return the outputs that they complete."""
        length = samples.shape[1]
        padded = np.concatenate([self._history, samples], axis=1)
        count = max(0, math.ceil((length - REACH - 1 - self.position) / self._step))
        fraction, whole = np.modf(self.position + 2 * REACH + self._step * np.arange(count))
        left = whole.astype(np.intp) + 1 - REACH
        phase = np.rint(fraction * _PHASES).astype(np.intp)
        out = np.zeros((len(samples), count), np.complex64)
        for k, taps in enumerate(_TAPS):
            out += padded.take(left + k, axis=1) * taps[phase]
        self.position += count * self._step - length
        self._history = padded[:, length:].copy()
        return out

    def finish(self) -> ComplexArray:
        """The outputs up to the end of the input, which is taken to be followed by silence."""
        return self.push(np.zeros((len(self._history), REACH + 1), np.complex64))
