"""One transmitter that sends the beacon and plays several devices."""

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.air.beacon.format import AirFormat, check_waveform, within_full_scale
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray, power

_SPREAD_DB = 9.0
_GOLDEN_TURN = (5**0.5 - 1) / 2


def spread_gains(devices: int, outputs: int = 1) -> ComplexArray:
    """(devices, outputs) gains that a receiver tells apart: over 9 dB, and round the circle."""
    limits.whole_number("devices", devices, 1, limits.MAX_USERS)
    limits.whole_number("outputs", outputs, 1, limits.MAX_ANTENNAS)
    levels = 10 ** (np.linspace(0, -_SPREAD_DB, devices) / 20)
    turns = np.outer(np.arange(devices), _GOLDEN_TURN + np.arange(outputs) / max(devices, outputs))
    return (levels[:, None] * np.exp(2j * np.pi * turns)).astype(np.complex64)


class Bench:
    """Mixes the beacon and the bursts of virtual devices into a transmitter's outputs.

    Args:
        gains: (devices,) a complex gain for each device, or (devices, outputs) a precoder. Only
            their ratios count: with all devices sending, the strongest output has the waveform's
            back-off.

    Attributes:
        devices: Virtual devices.
        outputs: The transmitter's channels.
        period_samples: Samples from one frame to the next.
    """

    def __init__(self, waveform: AirFormat, gains: ArrayLike) -> None:
        self._air = check_waveform(waveform)
        self._beacon = waveform.beacon()
        self.period_samples = waveform.period_samples
        matrix = _check_gains(gains)
        self.devices, self.outputs = matrix.shape
        self._gains = (matrix / np.sqrt(power(matrix).sum(axis=0).max())).astype(np.complex64)

    def frame(self, bits: ArrayLike) -> ComplexArray:
        """Give (count, message_bits) messages to the first devices. The others keep silent.

        Returns:
            (outputs, frame_samples) complex64. The beacon is on the first output alone, because
            copies from several could cancel at a receiver.
        """
        bursts = self._air.burst(bits)
        if len(bursts) > self.devices:
            raise UraError(f"{len(bursts)} messages are more than the {self.devices} devices")
        samples = np.zeros((self.outputs, self._air.frame_samples), np.complex64)
        samples[0, : len(self._beacon)] = self._beacon
        mixed = np.einsum("do,dn->on", self._gains[: len(bursts)], bursts)
        samples[:, self._air.burst_offset :] = within_full_scale(mixed, None)
        return samples


def _check_gains(gains: ArrayLike) -> ComplexArray:
    try:
        matrix = np.array(gains, np.complex128)
    except (TypeError, ValueError):
        raise UraError("gains must be complex numbers, as many for each device") from None
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or not matrix.size:
        raise UraError(
            f"gains must have shape (devices,) or (devices, outputs), not {matrix.shape}"
        )
    limits.whole_number("devices", len(matrix), 1, limits.MAX_USERS)
    limits.whole_number("outputs", matrix.shape[1], 1, limits.MAX_ANTENNAS)
    if not np.isfinite(matrix).all() or not matrix.any(axis=1).all():
        raise UraError("gains must be finite, and no device's may be zero")
    return matrix / np.abs(matrix).max()
