"""Turning soft memberships into one channel a slot for each user."""

import numpy as np

from ura.numerics.arrays import FloatArray, IndexArray
from ura.numerics.solvers import best_assignment

GAP = -1
"""Stands for a chunk that was not found."""


def assign(log_membership: FloatArray) -> IndexArray:
    """Share one slot's channels out among the users so that the joint posterior is largest.

    No user gets two channels, and every user gets one if there are enough: the paper's two
    constraints.

    Args:
        log_membership: (channels, users).

    Returns:
        (users,) row of each user's channel, or GAP.
    """
    rows, users = np.arange(len(log_membership)), log_membership.argmax(1)
    if np.bincount(users).max(initial=0) > 1:  # Otherwise each channel can have its first choice.
        rows, users = best_assignment(log_membership)
    chosen = np.full(log_membership.shape[1], GAP, np.intp)
    chosen[users] = rows
    return chosen
