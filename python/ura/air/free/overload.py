"""Telling where more bursts overlapped than could be told apart.

Far past the limit not even their preambles show. But their sum is still there in the residual: as
wide as one burst, and from all directions.
"""

import numpy as np

from ura.air.free.residual import Residual, runs_of
from ura.numerics.arrays import BoolArray, power

_ABOVE_NOISE = 5.0
_LEFT_OVER = 0.03
"""What cancelled bursts leave of themselves is less than this share of their power."""
_LIKENESS = 0.4
"""Samples half a symbol apart correlate by 0.6 in a crowd, and hardly at all in noise."""
_LEAST_BLOCKS, _LEAST_FILLED, _END_SAMPLES = 3, 0.1, 128


def find_overloads(residual: Residual, suspect: BoolArray, no_quiet: bool) -> list[range]:
    """The blocks of each such stretch. One that the samples' end cuts is left out.

    Args:
        suspect: (blocks,) whether it has been searched, and holds no neighbour.
        no_quiet: Even the quietest block may hold bursts.
    """
    antennas, usable = len(residual.samples), (residual.filled > _LEAST_FILLED) & residual.loaded
    quietest = (residual.energy[usable] / residual.filled[usable]).min(initial=np.inf)
    least = max(0 if no_quiet else _ABOVE_NOISE * quietest, residual.rounding)
    loud = suspect & (residual.energy > np.maximum(least, _LEFT_OVER * residual.first_energy))
    if all(len(run) < _LEAST_BLOCKS for run in runs_of(loud)):
        return []
    middle = np.linalg.eigvalsh(residual.covariances.own[loud])[:, (antennas - 1) // 2]
    blocks = residual.by_block[:, loud]
    lag = residual.oversampling // 2
    likeness = abs(np.einsum("abn,abn->b", blocks[..., lag:], blocks[..., :-lag].conj()))
    everywhere = middle * antennas * residual.block > least
    loud[loud] = everywhere & (likeness > _LIKENESS * residual.energy[loud])
    if not (runs := [run for run in runs_of(loud) if len(run) >= _LEAST_BLOCKS]):
        return []

    end = np.flatnonzero(residual.present & residual.loaded.repeat(residual.block))[-_END_SAMPLES:]
    energy = power(residual.samples[:, end]).mean() * antennas * residual.block
    cut = energy > least
    last = end[-1] // residual.block if cut else np.inf
    return [run for run in runs if no_quiet or run.stop < last - 1]
