"""Clarke-Jakes motion: channels that are constant within a slot and change between slots."""

import numpy as np
from scipy.special import j0

from ura import limits
from ura.channels.propagation import complex_normal
from ura.numerics.arrays import ComplexArray, FloatArray

SPEED_OF_LIGHT = 3e8
"""Rounded, for ranges and motion. The exact value would refuse stored waveforms whose radius is the
largest allowed, such as 38,400 m, and would change the frames that a stored sweep's seed gives."""
MAX_SPEED_KMH = 30_000.0
"""Above a satellite in low orbit."""


def doppler_per_slot(speed_kmh: float, slot_length: int) -> float:
    """The largest Doppler shift in cycles a slot, at the paper's 2 GHz and 10 MS/s."""
    speed = limits.real_number("speed_kmh", speed_kmh, 0, MAX_SPEED_KMH) / 3.6
    wavelength, sample_rate = SPEED_OF_LIGHT / 2e9, 10e6
    return speed / wavelength * slot_length / sample_rate


def fade(
    rng: np.random.Generator,
    start: ComplexArray,
    amplitude: FloatArray | float,
    slots: int,
    doppler: float,
) -> ComplexArray:
    """Continue channels so that slots k apart have correlation J0(2 pi doppler k).

    Args:
        start: (users, antennas) channels in the first slot.
        amplitude: Root mean power of the scattering that replaces them; broadcasts to `start`.
        doppler: The largest Doppler shift in cycles a slot.

    Returns:
        (slots, users, antennas).
    """
    lags = np.arange(slots)
    correlation = j0(2 * np.pi * doppler * (lags[:, None] - lags))
    kept = correlation[0]
    # The covariance given the first slot is all but singular at low speed, so Cholesky fails.
    variances, shapes = np.linalg.eigh(correlation - np.outer(kept, kept))
    root = (shapes * np.sqrt(np.maximum(variances, 0))) @ shapes.T
    fresh = np.tensordot(root, complex_normal(rng, slots, *start.shape), 1)
    return kept[:, None, None] * start + amplitude * fresh
