"""When to look for a preamble: where the level in the signal's band changes, within a budget."""

import math

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import dot

HOP_SYMBOLS = 1024
"""The step from one chance to look to the next."""

# Looking for a preamble costs several times what the receiver's own search does. So there is a
# reserve of looks, which refills by a share of one in each hop.
_RESERVE = 16
_REFILL = 1 / 32
# Steady samples are looked at in the first few hops, and then seldom.
_FIRST_LOOKS = 2
_STEADY_HOPS, _DC_SAMPLES = 512, 512
_CHANNELS = 8
"""A preamble shows on most channels, so every other one is followed, and about so many at most."""
# Five standard deviations of the step in the log of the power of noise from one hop to the next.
_CHANGE = 5 * math.sqrt(2 / HOP_SYMBOLS)


class SearchSchedule:
    """Follows the level at the signal's frequency and its mirror image, from hop to hop.

    Attributes:
        hop: Samples in a hop.
    """

    def __init__(self, per_symbol: float, frequency: float) -> None:
        """`frequency` is the signal's centre, in cycles a sample."""
        self.hop = math.ceil(HOP_SYMBOLS * per_symbol)
        # Summing a symbol's samples at ±frequency is a crude, cheap filter. Its power follows from
        # the products of samples so many lags apart, with these weights.
        lags = np.arange(max(round(per_symbol), 1))
        pairs = (len(lags) - lags) * np.minimum(lags + 1, 2)
        self._weights = pairs * np.cos(2 * np.pi * frequency * lags)
        self._level = self._measure(np.ones((1, self.hop), np.complex64))  # It loads the code.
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
            steps = [after - before for before, after in zip(self._level, level)]
            step = max(*map(abs, steps), abs(sum(steps)) / math.sqrt(len(steps)))
            changed = max(self._step, step) > _CHANGE
            self._level, self._step, self._next = level, step, position + self.hop
        number = position // self.hop
        wanted = changed or is_last or number < _FIRST_LOOKS or number % _STEADY_HOPS == 0
        self._looks = min(self._looks + _REFILL, _RESERVE)
        worth = bool(wanted and self._looks >= 1)
        self._looks -= worth
        return worth

    def _measure(self, samples: ComplexArray) -> list[float]:
        return [_log_power(row, self._weights) for row in samples]


@compiled
def _log_power(samples: ComplexArray, weights: FloatArray) -> float:
    """Behind the filter, and without DC."""
    centred, mean = np.empty_like(samples), np.complex64(samples[:_DC_SAMPLES].mean())
    for n in range(len(samples)):
        centred[n] = samples[n] - mean
    parts, energy = centred.view(np.float32), 0.0
    for lag in range(len(weights)):
        energy += weights[lag] * dot(parts, parts[2 * lag :])
    return np.log(energy if 1e-37 < energy < np.inf else 1e-37)
