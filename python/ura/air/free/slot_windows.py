"""A few slots of each of many bursts, with each one's own carrier and timing taken off."""

import numpy as np
import scipy.fft

from ura.air.free import delay_taps
from ura.air.free.coding import SLOT_LENGTH
from ura.air.free.residual import Residual
from ura.dsp.spectra import phasors
from ura.numerics.arrays import ComplexArray, FloatArray

MARGIN = 32
"""Symbols on each side of the slots. With it, one slot and five both make a power of two."""
_FINE = 32


class SlotWindows:
    """The windows' spectra, from which symbols and channels are both cheap to get.

    Args:
        first: (bursts,) the time of the first slot's first symbol.
        phase: The carrier's at the middle of that slot, in turns.
        frequency: The carrier's, in cycles a symbol.
        beam: (bursts, antennas) weights that make one antenna of all, which saves work.
    """

    def __init__(
        self,
        residual: Residual,
        first: FloatArray,
        phase: FloatArray,
        frequency: FloatArray,
        slots: int = 1,
        beam: ComplexArray | None = None,
    ) -> None:
        self._oversampling = oversampling = residual.oversampling
        self._symbols = slots * SLOT_LENGTH + 2 * MARGIN
        size = self._symbols * oversampling
        starts = ((first - MARGIN) * oversampling).astype(np.intp)
        lead = first - starts / oversampling
        at_start = phase - frequency * (lead + (SLOT_LENGTH - 1) / 2)
        windows = residual.windows(starts, size)
        if beam is not None:
            windows = beam.conj()[:, None] @ windows
        windows *= _ramps(-at_start, -frequency / oversampling, size)[:, None]
        self._spectra = scipy.fft.fft(windows, overwrite_x=True)
        lowest_first = _ramps(-lead * oversampling / 2, lead / self._symbols, size)
        self._advance = np.hstack([lowest_first[:, size // 2 :], lowest_first[:, : size // 2]])

    def measure(self, symbols: ComplexArray, taps: int) -> ComplexArray:
        """(bursts, antennas, taps): the channel that (bursts or 1, count) known symbols show."""
        bursts, antennas, size = self._spectra.shape
        known = scipy.fft.fft(symbols, self._symbols).conj()[:, None]
        template = self._advance.reshape(bursts, -1, self._symbols) * known
        matched = (self._spectra * template.reshape(bursts, 1, size)).reshape(-1, size)
        channel = (matched @ self._filters(taps).T).reshape(bursts, antennas, taps)
        return channel / np.float32(size * self._oversampling * symbols.shape[1])

    def symbols(self, beams: ComplexArray | None = None) -> ComplexArray:
        """(bursts * slots, SLOT_LENGTH) out of the matched filters.

        Args:
            beams: (bursts, antennas, taps) weights, unless the windows have a beam already.
        """
        beamed = self._spectra if beams is None else beams.conj().transpose(0, 2, 1) @ self._spectra
        filtered = (beamed * self._filters(beamed.shape[1])).sum(axis=1) * self._advance
        folded = filtered.reshape(len(beamed), -1, self._symbols).sum(axis=1)
        return scipy.fft.ifft(folded, overwrite_x=True)[:, : -2 * MARGIN].reshape(-1, SLOT_LENGTH)

    def _filters(self, taps: int) -> ComplexArray:
        return delay_taps.matched_filters(taps, self._symbols, self._oversampling)


def _ramps(start: FloatArray, step: FloatArray, count: int) -> ComplexArray:
    """(rows, count) `phasors` of start, start + step, ... The count is a multiple of 32.

    A product of a coarse and a fine ramp needs far fewer sines.
    """
    coarse = phasors(start[:, None] + step[:, None] * np.arange(0, count, _FINE))
    fine = phasors(step[:, None] * np.arange(_FINE))
    return (coarse[:, :, None] * fine[:, None]).reshape(len(step), count)
