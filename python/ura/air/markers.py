"""Listening for what marks either waveform on the air: a beacon, or the start of a free burst."""

import numpy as np
import scipy.special

from ura.air.beacon.beacon_fit import fitter_for
from ura.air.beacon.candidates import SURE_SCORE, search_for
from ura.air.beacon.format import AirFormat
from ura.air.free.burst_format import BurstFormat
from ura.air.free.preamble_score import burst_strength
from ura.dsp.front_end import FrontEnd
from ura.numerics.arrays import ComplexArray

AnyWaveform = AirFormat | BurstFormat

WINDOW_SYMBOLS = 2240
"""A window this long holds the whole of any marker that starts in its first 1,100 symbols."""
_BLOCK_SYMBOLS = 2304
# A receiver has a checksum to reject false bursts with, and this has none. The chance is that of
# noise at one time and frequency.
_FALSE_BURST_CHANCE = 1e-16


def front_end_for(waveform: AnyWaveform, channels: int, rate: float, shift: float) -> FrontEnd:
    """A front end that passes every sender which the waveform's receiver looks for."""
    reach = waveform.max_frequency if isinstance(waveform, BurstFormat) else 0.0
    return FrontEnd(channels, rate, waveform.sample_rate, waveform.bandwidth, shift, reach)


def tuned(waveform: AnyWaveform, samples: ComplexArray, rate: float, shift: float) -> ComplexArray:
    """(channels, count) samples at `rate` as the waveform's receiver would get them."""
    return front_end_for(waveform, len(samples), rate, shift).whole(samples)


def frame_symbols(waveform: AnyWaveform) -> int:
    """Symbols from a beacon's first to the frame's last; 0 for a waveform with no frames."""
    if isinstance(waveform, AirFormat):
        return waveform.frame_samples // waveform.samples_per_symbol
    return 0


def strength(waveform: AnyWaveform, samples: ComplexArray, hasty: bool = False) -> float:
    """The score of a marker in (channels, count) samples at the waveform's rate, or 0 if none.

    Args:
        hasty: Take a clear beacon without measuring it, even if it is too far off to receive.
    """
    if isinstance(waveform, BurstFormat):
        # One chirp of a mirrored burst can pass for a weak preamble.
        score = burst_strength(waveform, samples)
        sure = score > scipy.special.gammainccinv(len(samples), _FALSE_BURST_CHANCE)
        return score if sure and score > burst_strength(waveform, samples.conj()) else 0.0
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
