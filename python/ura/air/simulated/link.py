"""What happens to one device's samples on their way to the antennas."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ura.dsp.spectra import rotors
from ura.numerics.arrays import ComplexArray, FloatArray

REACH = 8
"""Samples on either side that an interpolation reads. Its error is under -60 dB for a signal
within ±0.35 of the sample rate."""
_KAISER_SHAPE = 7.0
_PHASES = 4096


@dataclass(frozen=True, eq=False)
class Link:
    """Rays from a device to the antennas. Times are in samples, frequencies in cycles a sample.

    Attributes:
        gains: (rays, antennas) complex.
        lags: (rays,) how much later than `delay` each ray arrives.
        dopplers: (rays,) each ray's own frequency shift.
        delay: When the device's first sample arrives.
        frequency: The offset of the device's carrier from the receiver's.
        clock: How much longer a sample is for the receiver than for the device, as a fraction.
    """

    gains: ComplexArray
    lags: FloatArray
    dopplers: FloatArray
    delay: float = 0.0
    frequency: float = 0.0
    clock: float = 0.0

    def shifted(self, delay: float = 0.0, frequency: float = 0.0, clock: float = 0.0) -> "Link":
        """The same rays with more delay, carrier offset and clock error."""
        delay, frequency, clock = self.delay + delay, self.frequency + frequency, self.clock + clock
        return replace(self, delay=delay, frequency=frequency, clock=clock)

    @property
    def memory(self) -> int:
        """Samples before a moment that the rays and the interpolation still draw on."""
        return math.ceil(self.lags.max()) + REACH

    def sent_at(self, received: float) -> float:
        """The device's sample that the first ray brings at a sample of the receiver's."""
        return (received - self.delay) / (1 + self.clock)

    def received_at(self, sent: float) -> float:
        """The inverse of `sent_at`."""
        return sent * (1 + self.clock) + self.delay

    def add(self, received: ComplexArray, sent: ComplexArray, first: int = 0, at: int = 0) -> None:
        """Add what the antennas hear of some samples, with silence before and after them.

        Args:
            received: (antennas, count), from the receiver's sample `first` on.
            sent: (count,), from the device's sample `at` on.
        """
        start = max(math.floor(self.received_at(at)) - 2 * REACH, first)
        stop = math.ceil(self.received_at(at + len(sent))) + self.memory + REACH
        stop = min(stop, first + received.shape[1])
        if stop <= start or not sent.any():
            return
        times = np.arange(start - self.memory, stop + REACH)
        arrived = _interpolate(sent, (times - self.delay) / (1 + self.clock) - at)
        offsets = np.arange(-self.memory, REACH + 1)
        taps = _kernel(offsets + self.lags[:, None]).astype(np.complex64)
        window = sliding_window_view(arrived, len(offsets)).T.copy()
        gains, now = self.gains.T.astype(np.complex64), np.arange(start, stop)
        if self.dopplers.any():
            heard = gains @ (taps @ window * rotors(np.outer(self.frequency + self.dopplers, now)))
        else:
            heard = np.linalg.multi_dot([gains, taps, window]) * rotors(self.frequency * now)
        received[:, start - first : stop - first] += heard


def _kernel(offsets: FloatArray) -> FloatArray:
    inside = np.maximum(1 - (offsets / REACH) ** 2, 0)
    taper = np.i0(_KAISER_SHAPE * inside**0.5) / np.i0(_KAISER_SHAPE)
    return np.sinc(offsets) * taper * (inside > 0)


@cache
def _kernel_table() -> FloatArray:
    fractions = np.arange(_PHASES + 1)[:, None] / _PHASES
    return _kernel(np.arange(1 - REACH, REACH + 1) - fractions).astype(np.float32)


def _interpolate(samples: ComplexArray, times: FloatArray) -> ComplexArray:
    """Band-limited `samples`, with silence around them, at any times."""
    whole = np.floor(times)
    phases = np.rint((times - whole) * _PHASES).astype(np.intp)
    windows = sliding_window_view(np.pad(samples.astype(np.complex64), 2 * REACH), 2 * REACH)
    places = np.clip(whole + REACH + 1, 0, len(windows) - 1).astype(np.intp)
    return np.einsum("nk,nk->n", windows[places], _kernel_table()[phases])
