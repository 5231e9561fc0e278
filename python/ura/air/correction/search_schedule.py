"""When to look for a preamble: where the level in the signal's band changes, within a budget."""

import math

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray

HOP_SYMBOLS = 1024
"""The step from one chance to look to the next."""

# Looking for a preamble costs several times what the receiver's own search does. So there is a
# reserve of looks, which refills by a share of one in each hop.
_RESERVE = 16
_REFILL = 1 / 32
# Steady samples are looked at in the first few hops, and then seldom.
_FIRST_LOOKS = 4
_STEADY_HOPS = 256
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
        # A real matrix that sums a symbol's I and Q values at ±frequency: a crude, cheap filter.
        turns = np.outer(np.arange(self._length), sorted({-frequency, frequency}))
        tones = np.exp(2j * np.pi * turns)
        rows = np.stack([tones, 1j * tones], axis=1).astype(np.complex64)
        self._filter = rows.view(np.float32).reshape(2 * self._length, -1).T
        self._levels: list[FloatArray] = []
        self._next = -1
        self._looks = float(_RESERVE)

    def is_worth_a_look(self, window: ComplexArray, position: int) -> bool:
        """Whether to look at (channels, count) samples, two hops or more unless the input ends."""
        first, second = window[:, : self.hop], window[:, self.hop : 2 * self.hop]
        is_last = second.shape[1] < self.hop
        changed = False
        if not is_last:
            before = self._levels[-2:] if position == self._next else [self._level(first)]
            self._levels, self._next = [*before, self._level(second)], position + self.hop
            steps = np.subtract(self._levels[1:], self._levels[:-1])
            together = steps.sum(axis=1) / math.sqrt(len(window))
            changed = max(np.abs(steps).max(), np.abs(together).max()) > _CHANGE
        number = position // self.hop
        wanted = changed or is_last or number < _FIRST_LOOKS or number % _STEADY_HOPS == 0
        self._looks = min(self._looks + _REFILL, _RESERVE)
        worth = bool(wanted and self._looks >= 1)
        self._looks -= worth
        return worth

    def _level(self, samples: ComplexArray) -> FloatArray:
        """(channels, bands) the log of the power, without DC."""
        symbols = samples.shape[1] // self._length
        parts = np.ascontiguousarray(samples[:, : symbols * self._length]).view(np.float32)
        sums = self._filter @ parts.reshape(len(samples), symbols, -1).swapaxes(1, 2)
        sums = sums.reshape(len(samples), -1, 2, symbols)
        sums -= sums.sum(axis=3, keepdims=True) / symbols
        return np.log(np.fmax(np.einsum("cbps,cbps->cb", sums, sums), np.float32(1e-37)))
