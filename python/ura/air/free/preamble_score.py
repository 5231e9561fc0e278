"""A quick look for free-running preambles, to tell why a receiver finds nothing."""

from numpy.typing import ArrayLike

from ura import limits
from ura.air.free.conditioning import hops_of
from ura.air.free.format.burst_format import BurstFormat
from ura.air.free.reading.slot_reader import NAMING_SLOTS, SlotReader, Transcript
from ura.air.free.residual import residual_of
from ura.air.free.search.chirp_search import CLEAR, find_candidates, search_for
from ura.numerics.samples import complex_rows

_CANDIDATES = 24
# A slot of noise scores this once in 800 times, and two must.
_SURE_SCORE = 5.2


def burst_strength(waveform: BurstFormat, samples: ArrayLike) -> float:
    """The score of the best preamble that has codewords behind it, or 0 if there is none.

    A burst counts if (antennas, samples) hold its first 1,000 symbols. So does its mirror image.
    """
    rows = complex_rows(samples)[: limits.MAX_FREE_ANTENNAS]
    band = waveform.band
    hops = hops_of(rows, band.oversampling)
    if not any(hops):
        return 0.0
    filled = [number for number, hop in enumerate(hops, 1) if hop]
    with residual_of(hops, band.oversampling, range(len(hops) + 2)) as residual:
        # A receiver has a checksum to reject false bursts with, and a score has none.
        candidates, _ = find_candidates(residual, band, filled, search_for(band, len(rows), CLEAR))
        readings = map(SlotReader(residual, band.modulation).read, candidates[:_CANDIDATES])
        return next((each.candidate.score for each in readings if each and _sure(each)), 0.0)


def _sure(reading: Transcript) -> bool:
    return reading.credible and bool((reading.scores[:NAMING_SLOTS, 0] > _SURE_SCORE).sum() > 1)
