"""Signals onto antennas, and the noise that joins them."""

import numpy as np

from ura.numerics.arrays import ComplexArray


def complex_normal(rng: np.random.Generator, *shape: int) -> ComplexArray:
    """Circular Gaussian complex64 values of unit mean power."""
    parts = rng.standard_normal((*shape, 2), dtype=np.float32)
    parts *= np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]


def random_phases(rng: np.random.Generator, *shape: int) -> ComplexArray:
    """Values spread evenly over the unit circle."""
    return np.exp(2j * np.pi * rng.random(shape))


def mix(signals: ComplexArray, slot_channels: ComplexArray) -> ComplexArray:
    """Sum one frame from every user at each antenna, with no noise.

    Args:
        signals: (users, slots * slot_length).
        slot_channels: (slots, users, antennas), each constant within its slot.

    Returns:
        (antennas, slots * slot_length).
    """
    slots = np.split(signals, len(slot_channels), axis=1)
    return np.hstack([channels.T @ slot for channels, slot in zip(slot_channels, slots)])
