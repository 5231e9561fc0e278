"""When to look for a preamble: where the level in the signal's band changes, within a budget."""

import math

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled

HOP_SYMBOLS = 1024
"""The step from one chance to look to the next."""

# Looking for a preamble costs several times what the receiver's own search does. So there is a
# reserve of looks, which refills by a share of one in each hop.
_RESERVE = 16
_REFILL = 1 / 32
# Steady samples are looked at in the first few hops, and then seldom.
_FIRST_LOOKS = 4
_STEADY_HOPS = 512
_CHANNELS = 8
"""A preamble shows on most channels, so every other one is followed, and about so many at most."""
# Five standard deviations of the step in the log of the power of noise from one hop to the next.
_CHANGE = 5 * math.sqrt(2 / HOP_SYMBOLS)


class SearchSchedule:
    """Follows the level at the signal's frequency, and at its mirror image, from hop to hop.

    Attributes:
        hop: Samples in a hop.
    """

    def __init__(self, per_symbol: float, frequency: float) -> None:
        """`frequency` is the signal's centre, in cycles a sample."""
        self.hop = math.ceil(HOP_SYMBOLS * per_symbol)
        self._length = max(round(per_symbol), 1)
        # Summing a symbol's samples at ±frequency is a crude, cheap filter.
        turns = np.outer(sorted({-frequency, frequency}), np.arange(self._length))
        self._tones = np.exp(-2j * np.pi * turns).astype(np.complex64)
        self._level = self._measure(np.zeros((1, self._length)))  # This loads the compiled code.
        _largest_step(self._level, self._level)
        self._next, self._step = -1, 0.0
        self._looks = float(_RESERVE)

    def is_worth_a_look(self, window: ComplexArray, position: int) -> bool:
        """Whether to look at (channels, count) samples, two hops or more unless the input ends."""
        window = window[:: max(len(window) // _CHANNELS, min(len(window) - 1, 2), 1)]
        second = window[:, self.hop : 2 * self.hop]
        is_last = second.shape[1] < self.hop
        changed = False
        if not is_last:
            if position != self._next:
                self._level, self._step = self._measure(window[:, : self.hop]), 0.0
            level = self._measure(second)
            step = _largest_step(self._level, level)
            changed = max(self._step, step) > _CHANGE
            self._level, self._step, self._next = level, step, position + self.hop
        number = position // self.hop
        wanted = changed or is_last or number < _FIRST_LOOKS or number % _STEADY_HOPS == 0
        self._looks = min(self._looks + _REFILL, _RESERVE)
        worth = bool(wanted and self._looks >= 1)
        self._looks -= worth
        return worth

    def _measure(self, samples: ComplexArray) -> FloatArray:
        """(channels, bands) the log of the power, without DC."""
        return _log_powers(np.array(samples, np.complex64, order="C"), self._tones)


@compiled
def _largest_step(before: FloatArray, after: FloatArray) -> float:
    """In any band, of one channel or of all together."""
    largest = 0.0
    for band in range(after.shape[1]):
        together = 0.0
        for channel in range(len(after)):
            step = after[channel, band] - before[channel, band]
            largest, together = max(largest, abs(step)), together + step
        largest = max(largest, abs(together) / np.sqrt(len(after)))
    return largest


@compiled
def _log_powers(samples: ComplexArray, tones: ComplexArray) -> FloatArray:
    bands, length = tones.shape
    levels, sums = (
        np.empty((len(samples), bands)),
        np.empty(samples.shape[1] // length, np.complex64),
    )
    for channel in range(len(samples)):
        symbols = samples[channel, : len(sums) * length].reshape(len(sums), length)
        for band in range(bands):
            for k in range(len(sums)):
                total = np.complex64(0)
                for n in range(length):
                    total += symbols[k, n] * tones[band, n]
                sums[k] = total
            parts, real, imag, energy = sums.view(np.float32), 0.0, 0.0, 0.0
            for k in range(len(sums)):
                real, imag = real + parts[2 * k], imag + parts[2 * k + 1]
            real, imag = real / len(sums), imag / len(sums)
            for k in range(len(sums)):
                energy += (parts[2 * k] - real) ** 2 + (parts[2 * k + 1] - imag) ** 2
            levels[channel, band] = np.log(energy if 1e-37 < energy < np.inf else 1e-37)
    return levels
