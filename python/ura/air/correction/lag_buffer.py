"""The latest stretch of a stream, from which each channel can be read at its own lag."""

import numpy as np

from ura.numerics.arrays import ComplexArray, FloatArray


class LagBuffer:
    """Holds a stream from `position` on. `end` is the place just past its last sample.

    Args:
        samples: (channels, count) the first ones, which it does not copy.
    """

    def __init__(self, samples: ComplexArray, position: int) -> None:
        self._buffer, self.end = samples, position + samples.shape[1]
        self._origin = self._first = position

    def append(self, samples: ComplexArray, keep_from: int) -> None:
        """Add (channels, count) samples, and let go of those before `keep_from`."""
        self._first = min(max(self._first, keep_from), self.end)
        count = samples.shape[1]
        if self.end + count - self._origin > self._buffer.shape[1]:
            kept = self._buffer[:, self._first - self._origin : self.end - self._origin]
            needed = kept.shape[1] + count
            if not 1.5 * needed <= self._buffer.shape[1] <= 8 * needed:
                self._buffer = np.empty((len(kept), 2 * needed), np.complex64)
            self._buffer[:, : kept.shape[1]] = kept
            self._origin = self._first
        self._buffer[:, self.end - self._origin :][:, :count] = samples
        self.end += count

    def read(self, start: int, count: int, lags: list[int], noise: FloatArray) -> ComplexArray:
        """Where the buffer does not reach, a channel gets noise of its (channels,) amplitude.

        Zeros would pass for a dead channel, and for one with no noise to a whitening receiver.
        The result may be a view, which lasts until the next `append`.
        """
        if not any(lags) and self._first <= start <= self.end - count:
            return self._buffer[:, start - self._origin :][:, :count]
        out = np.empty((len(lags), count), np.complex64)
        for channel, lag in enumerate(lags):
            first = min(max(self._first - start - lag, 0), count)
            last = min(max(self.end - start - lag, first), count)
            place = start + lag - self._origin
            if last - first < count:
                out[channel] = noise[channel] * _filler(start, count)
            if first < last:
                out[channel, first:last] = self._buffer[channel, place + first : place + last]
        return out


def _filler(start: int, count: int) -> ComplexArray:
    """White noise of unit power, the same at each place in the stream whatever the chunks."""
    generator = np.random.Generator(np.random.PCG64(0).advance(start))
    return np.exp(2j * np.pi * generator.random(count))
