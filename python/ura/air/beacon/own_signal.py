"""Where a radio's own receiver hears what its transmitter was given."""

from typing import NamedTuple

import numpy as np
import scipy.signal

from ura.air.beacon.device import TimedBurst
from ura.dsp.spectra import moving_mean
from ura.numerics.arrays import ComplexArray, power

# Anything else scores about exponentially with mean 1, so this errs less than once in a lifetime.
_THRESHOLD = 40.0
# Another device may send the very same message. A radio's own is known by its level: at least
# this share of the power that it last came back with, or else enough to come near to clipping.
_SAME_LEVEL, _LOUD = 0.25, 0.1
_SAME_SCORE = 0.8


class _Echo(NamedTuple):
    burst: TimedBurst
    distance: float
    score: float
    gain: float


class OwnSignal:
    """Looks for each burst in all that is received after it was made, wherever it may lie."""

    def __init__(self, samples_per_symbol: int) -> None:
        self._per_symbol = samples_per_symbol
        self._awaited: dict[TimedBurst, float] = {}
        self._kept = np.zeros(0, np.complex64)
        self._gain = 0.0

    def expect(self, burst: TimedBurst, until: float) -> None:
        """Look for a burst up to this place in the received stream."""
        self._awaited[burst] = until

    def gap(self) -> None:
        """Note that received samples were dropped here."""
        self._kept = self._kept[:0]

    def push(self, y: ComplexArray, end: int, usual: float) -> float | None:
        """Take (count,) more samples, which reach up to the place `end` in the received stream.

        Args:
            usual: The distance so far. It tells apart bursts that carry the same message.

        Returns:
            If a burst was heard, its distance: the samples by which it came after its `start`.
        """
        self._awaited = {burst: until for burst, until in self._awaited.items() if end < until}
        longest = max((len(burst.samples) for burst in self._awaited), default=0)
        self._kept = window = np.concatenate([self._kept, y]) if longest else self._kept[:0]
        if len(window) <= 2.5 * longest:
            return None
        self._kept, first = window[-2 * longest - 2 :], end - len(window)
        centred = np.nan_to_num(window - window.mean())
        found = [echo for burst in self._awaited if (echo := self._find(burst, centred, first))]
        if not found:
            return None
        least = _SAME_SCORE * max(echo.score for echo in found)
        burst, distance, _, self._gain = min(
            found, key=lambda echo: (echo.score < least, abs(echo.distance - usual))
        )
        self._awaited = {b: until for b, until in self._awaited.items() if b.start > burst.start}
        self._kept = window[round(burst.start + distance) + len(burst.samples) - first :]
        return distance

    def _find(self, burst: TimedBurst, window: ComplexArray, first: int) -> _Echo | None:
        """The burst in samples that begin at `first`, once no later place can fit it better."""
        length, sent = len(burst.samples), float(power(burst.samples).mean())
        least = 0.0 if burst.probe else min(_SAME_LEVEL * self._gain * sent, _LOUD)
        if (powers := power(window)).sum() <= least * length:
            return None
        match = np.abs(scipy.signal.correlate(window, burst.samples, "valid", "fft")[:-1]) / length
        heard = match**2 / sent
        scores = np.where(heard >= least, heard / moving_mean(powers, length), 0)
        best = int(scores.argmax())
        score = float(scores[best]) * length / self._per_symbol
        if score < _THRESHOLD or not 0 < best < len(scores) - length:
            return None
        before, peak, after = match[best - 1 : best + 2].tolist()
        place = first + best + (after - before) / (2 * (2 * peak - before - after))
        return _Echo(burst, place - burst.start, score, float(heard[best]) / sent)
