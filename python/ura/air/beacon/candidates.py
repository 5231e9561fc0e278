"""A quick search of a block of samples for places that may hold a beacon.

Each sample is multiplied by the conjugate of the one a symbol earlier. That turns the unknown
carrier offset and each antenna's phase into one constant, so the antennas add up and a single
correlation covers every frequency.
"""

from functools import lru_cache

import numpy as np
import scipy.fft

from ura.air.beacon.format import BEACON_SYMBOLS, MAX_CARRIER_OFFSET, AirFormat, beacon_symbols
from ura.dsp import pulse
from ura.dsp.spectra import TINY, centre, limit_tones, moving_mean
from ura.numerics.arrays import ComplexArray, power, row_energy

# The search runs at two samples a symbol, whatever the radio's rate.
_LENGTH = 2 * (BEACON_SYMBOLS + 2 * pulse.TAIL)
# A block has from 5 to 16 times this many symbols, which keeps its FFT fast and in the cache.
_UNIT = 256
_STRETCH = 128
# The score of noise is exponential with a mean under 1.5, so this passes a place or two in a
# million. Each costs only a closer look.
_THRESHOLD = 20.0
BURST_SCORE = 40.0
"""Bursts score more than noise does, but seldom this much."""
SURE_SCORE = 100.0
"""Nothing but a beacon scores this, though its carrier may be too far off to use."""


class BeaconSearch:
    """Looks through blocks of `block` samples, each `hop` samples after the last."""

    def __init__(self, air: AirFormat, longest: int) -> None:
        """Blocks are at most `longest` samples, unless that is little more than a beacon."""
        self._per_symbol = air.samples_per_symbol
        self._symbols = _UNIT * min(max(longest // self._per_symbol // _UNIT, 5), 16)
        self.block = self._symbols * self._per_symbol
        self.hop = self.block - air.beacon_samples
        frequencies = scipy.fft.fftfreq(2 * self._symbols, 0.5)
        widened = np.maximum(np.abs(frequencies) - MAX_CARRIER_OFFSET / 2, 0)
        self._filter = pulse.spectrum(widened, air.roll_off).astype(np.float32)
        template = _lag_product(pulse.shape(beacon_symbols()[None], 2, air.roll_off))
        template -= template.mean()
        self._template = scipy.fft.fft(template / np.linalg.norm(template), len(frequencies)).conj()

    def candidates(self, block: ComplexArray) -> list[tuple[int, float]]:
        """The samples before `hop` at which a beacon may start in (antennas, block), and scores."""
        wide = scipy.fft.fft(centre(block)[0], overwrite_x=True)
        spectrum = np.concatenate([wide[:, : self._symbols], wide[:, -self._symbols :]], axis=1)
        limit_tones(spectrum, self._symbols // 2)
        spectrum *= self._filter
        samples = scipy.fft.ifft(spectrum, overwrite_x=True).reshape(len(block), -1, _STRETCH)
        # Level each antenna stretch by stretch, so that neither a loud one nor a burst leads.
        energies = row_energy(samples)
        samples *= (energies + np.float32(1e-12 * energies.max() + TINY))[..., None] ** -0.5
        product = _lag_product(samples.reshape(len(block), -1))
        match = scipy.fft.ifft(scipy.fft.fft(product) * self._template)[:-_LENGTH]
        scores = power(match) / moving_mean(power(product), _LENGTH)
        found = []
        while scores[best := int(scores.argmax())] > _THRESHOLD:
            found.append((best * self._per_symbol // 2, float(scores[best])))
            scores[max(best - _LENGTH // 2, 0) : best + _LENGTH // 2] = 0
        return sorted(found)


search_for = lru_cache(maxsize=8)(BeaconSearch)


def _lag_product(rows: ComplexArray) -> ComplexArray:
    """(antennas, count) at two samples a symbol to the (count,) sum of their lag products."""
    product = np.zeros(rows.shape[1], np.complex64)
    product[2:] = (rows[:, 2:] * rows[:, :-2].conj()).sum(axis=0)
    return product
