"""Mean power spectra of chosen places in long rows of samples, with no copy of those rows."""

from functools import lru_cache

import numpy as np

from ura.codebooks.transforms import Transforms
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray
from ura.numerics.compiled import compiled

_BATCH_SAMPLES = 1 << 13
_transforms = lru_cache(maxsize=8)(Transforms)


def periodograms(samples: ComplexArray, starts: IndexArray, taper: FloatArray) -> FloatArray:
    """(rows, bins) power in FFT order, summed over (channels, count) samples and each row's FFTs.

    Args:
        starts: (rows, FFTs) where each begins.
        taper: (bins,) float32.
    """
    powers, places = np.zeros((len(starts), len(taper)), np.float32), starts.ravel()
    batch = max(_BATCH_SAMPLES // len(taper), 1)
    with _transforms((batch, len(taper))).lend() as plan:
        for channel in samples:
            channel = np.require(channel, np.complex64, ["C", "W"])
            for first in range(0, len(places), batch):
                _taper(channel, places[first : first + batch], taper, plan.input_array)
                plan.execute()
                _add_powers(plan.output_array, first, starts.shape[1], powers)
    return powers


@compiled
def _taper(samples: ComplexArray, starts: IndexArray, taper: FloatArray, out: ComplexArray) -> None:
    """They are also conjugated, or an inverse FFT would give their mirror image."""
    for number, start in enumerate(starts):
        some = samples[start:]
        for n in range(len(taper)):
            out[number, n] = complex(some[n].real * taper[n], -some[n].imag * taper[n])


@compiled
def _add_powers(spectra: ComplexArray, first: int, ffts: int, powers: FloatArray) -> None:
    """Add spectra, which are numbered from `first`, to rows that take `ffts` each."""
    for number in range(min(len(spectra), len(powers) * ffts - first)):
        spectrum, row = spectra[number], powers[(first + number) // ffts]
        for n in range(len(row)):
            row[n] += spectrum[n].real * spectrum[n].real + spectrum[n].imag * spectrum[n].imag
