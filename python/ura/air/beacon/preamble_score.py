"""A quick look for a beacon, to check a capture's channels and to tell why nothing is found."""

import numpy as np

from ura.air.beacon.beacon_fit import fitter_for
from ura.air.beacon.candidates import SURE_SCORE, search_for
from ura.air.beacon.format import AirFormat
from ura.numerics.arrays import ComplexArray

_BLOCK_SYMBOLS = 2304


def beacon_strength(waveform: AirFormat, samples: ComplexArray, hasty: bool = False) -> float:
    """The score of a beacon in (channels, count) samples at the waveform's rate, or 0 if none.

    Args:
        hasty: Take a clear beacon without measuring it, even if it is too far off to receive.
    """
    search = search_for(waveform, _BLOCK_SYMBOLS * waveform.samples_per_symbol)
    fitter = fitter_for(waveform)
    lead = 2 * fitter.margin
    length = max(samples.shape[1] + lead - waveform.beacon_samples, 0) // search.hop * search.hop
    padded = np.full((len(samples), length + search.block + fitter.margin), np.nan, np.complex64)
    padded[:, lead:][:, : samples.shape[1]] = samples
    for first in range(0, length + 1, search.hop):
        for start, score in search.candidates(padded[:, first : first + search.block]):
            window = padded[:, max(first + start - fitter.margin, 0) :][:, : fitter.window]
            if (hasty and score > SURE_SCORE) or fitter.fit(window):
                return score
    return 0.0
