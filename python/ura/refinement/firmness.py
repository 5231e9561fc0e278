"""Telling the tracks that are plainly right, so that the costly steps can pass them by."""

import numpy as np

from ura.numerics.arrays import BoolArray, power, row_energy
from ura.refinement.motion import Forecast, Habits
from ura.refinement.tracks import Readings

AGREEMENT = 5.0
"""Standard deviations by which a reading may miss its prediction."""
ISOLATION = 9.0
"""The nearest other track's squared distance must be this many times what a reading's may be.

Many antennas make distances exact, and need less.
"""
READINGS = 3
"""Fewer than these could agree by chance."""


def is_distinct(readings: Readings, predicted: Forecast, habits: Habits) -> BoolArray:
    """(tracks,) whether a track's readings all agree, and no other track's channel is near."""
    _, slots, antennas = readings.channels.shape
    expected = np.where(readings.present, readings.variances + predicted.variances, 0) * antennas
    miss = row_energy(readings.channels - predicted.means) * readings.present
    agreed = (miss <= expected * (1 + AGREEMENT / np.sqrt(antennas))).all(1)
    reach = np.maximum(expected, miss).max(1) + predicted.steps * (antennas + 8) * slots

    centres = predicted.means[:, slots // 2]
    energies, products = row_energy(centres), centres.conj() @ centres.T
    # A user that turns may meet another at any phase.
    nearness = (np.sqrt(power(products)) if habits.max_turn else products.real) - energies / 2
    np.fill_diagonal(nearness, -np.inf)
    nearest = energies * (1 - 1e-5) - 2 * nearness.max(1, initial=-np.inf)
    apart = nearest > min(ISOLATION, 2 + 64 / antennas) * reach
    return agreed & (readings.present.sum(1) >= READINGS) & apart
