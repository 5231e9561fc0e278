"""Telling a user's codeword from a noise peak, for detectors that only rank codewords."""

import numpy as np

from ura.codebooks import Codebook
from ura.detection.base import Detection, least_squares
from ura.detection.screening import energy_threshold
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, largest, row_energy

# False codewords to expect in a slot. A known number of users caps them anyway, so allows more.
_FALSE_ALARMS = 0.02
_FALSE_ALARMS_WITH_USERS = 1.0


def significance(detection: Detection) -> FloatArray:
    """(found,) each channel's power over the power of its own error."""
    floor = detection.variances.astype(np.float64) * detection.channels.shape[1]
    return row_energy(detection.channels) / np.maximum(floor, 1e-30)


def confirm(
    slot: ComplexArray, codebook: Codebook, indices: IndexArray, users: int | None
) -> Detection:
    """Fit channels by least squares, and drop the codewords that noise could explain.

    Args:
        indices: Distinct candidates, best first.
        users: At most this many stay.
    """
    false_alarms = _FALSE_ALARMS if users is None else _FALSE_ALARMS_WITH_USERS
    level = energy_threshold(slot.shape[1], codebook.size, false_alarms)
    while True:
        fit = least_squares(slot, codebook, indices)
        scores = significance(fit)
        passed = largest(scores, len(scores) if users is None else users, level)
        if len(passed) == len(scores):
            return fit
        # Each codeword that goes sharpens the fit of the others, so the doubtful ones go by halves.
        indices = fit.indices[np.argsort(-scores)[: (len(passed) + len(scores)) // 2]]


def best_outside(energy: FloatArray, support: IndexArray, count: int, floor: float) -> IndexArray:
    """At most `count` codewords outside `support` whose energy is above `floor`, best first."""
    energy[support] = 0
    return largest(energy, count, floor)
