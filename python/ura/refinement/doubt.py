"""The chance that a message is wrong, from the odds of everything else that could explain it."""

import numpy as np
from scipy.special import expit, logsumexp

from ura.numerics.arrays import FloatArray
from ura.refinement.state import State


def doubts(state: State) -> FloatArray:
    """(accepted,) the chance that each accepted track is not a message that was sent."""
    presence = state.verdict.presence[state.verdict.accepted]
    return expit(logsumexp(np.log(state.codebook.size) - presence, 1))
