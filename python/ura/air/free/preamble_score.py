"""A quick look for free-running preambles, to tell why a receiver finds nothing."""

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.air.free.burst_format import BurstFormat
from ura.air.free.chirp_search import find_candidates
from ura.air.free.conditioning import Conditioner
from ura.air.free.pieces import residual_of
from ura.air.free.slot_reader import Reading, read_bursts
from ura.numerics.samples import complex_rows

_CANDIDATES = 24
# A slot of noise scores this once in 800 times, and two must.
_SURE_SCORE = 5.2


def burst_strength(waveform: BurstFormat, samples: ArrayLike) -> float:
    """The score of the best preamble that has codewords behind it, or 0 if there is none.

    A burst counts if (antennas, samples) hold its first 1,000 symbols. Its mirror image does not.
    """
    rows = complex_rows(samples)[: limits.MAX_FREE_ANTENNAS]
    band = waveform.band
    conditioner = Conditioner(len(rows), band.oversampling)
    hops = []
    while rows.shape[1] >= (room := conditioner.room):
        conditioner.add(rows[:, :room])
        hops.append(conditioner.take())
        rows = rows[:, room:]
    conditioner.add(rows)
    hops += conditioner.peek()
    if not any(hops):
        return 0.0
    residual = residual_of(hops, band.oversampling)
    candidates = find_candidates(residual, band, 1 + np.flatnonzero([bool(hop) for hop in hops]))
    readings = read_bursts(residual, candidates[:_CANDIDATES], lambda reading: False)
    return max((reading.candidate.score for reading in readings if _sure(reading)), default=0.0)


def _sure(reading: Reading) -> bool:
    return reading.credible and sum(scores[0] > _SURE_SCORE for scores in reading.scores) > 1


def hears_bursts(waveform: BurstFormat, samples: ArrayLike) -> bool:
    """Whether (antennas, samples) hold the start of a free-running burst."""
    return burst_strength(waveform, samples) > 0
