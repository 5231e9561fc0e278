"""The samples of one piece, less DC, tones and the bursts that have been decoded."""

import numpy as np

from ura.air.free import tones
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray

BLOCK_SYMBOLS = 512
"""DC, tones and the directions that interference comes from are measured block by block."""

# Added to each antenna's power before a covariance is inverted. It limits nulls to 40 dB, which
# keeps a beam from cancelling a strong burst whose channel is known only roughly.
_LOADING = 1e-4
_DEAD_ANTENNA_LOADING = 1e-9
_SILENCE = 1e-16
_TONE_LOOKS = 24


class Residual:
    """What is left to explain. Whoever changes `samples` calls `touch`, and later `refresh`.

    Args:
        samples: (antennas, whole blocks) complex64, which are changed in place.
        present: (samples,) False where the radio delivered nothing.

    Attributes:
        scale: What the samples were divided by, so that no square overflows.
        block: Samples to a block.
        energy: (blocks,) summed over the antennas.
    """

    def __init__(self, samples: ComplexArray, present: BoolArray, oversampling: int) -> None:
        parts = samples.view(np.float32)
        self.scale = max(float(parts.max()), -float(parts.min())) or 1.0
        parts /= np.float32(self.scale)
        self.samples, self.present, self.oversampling = samples, present, oversampling
        self.block = BLOCK_SYMBOLS * oversampling
        antennas, self.blocks = len(samples), len(present) // self.block
        self._by_block = samples.reshape(antennas, self.blocks, self.block)
        self.filled = present.reshape(self.blocks, self.block).mean(axis=1)
        self.energy = np.zeros(self.blocks)
        self._scatter = np.zeros((self.blocks, antennas, antennas), np.complex64)
        self._precision = np.zeros_like(self._scatter)
        self._inverted = np.zeros(self.blocks, bool)
        self._touched = np.ones(self.blocks, bool)
        self._tones = np.zeros(0)
        self._tone_basis = tones.tone_basis(self._tones, self.block)
        self.refresh()
        while self.notch_new_tones():
            pass

    def touch(self, first: int, stop: int) -> None:
        """Note that these samples have changed."""
        self._touched[max(first, 0) // self.block : -(-stop // self.block)] = True

    def refresh(self) -> None:
        """Take DC and the tones out of the blocks that changed, and measure them again."""
        for first, stop in runs(self._touched & (self.filled > 0)):
            blocks = self._by_block[:, first:stop]
            for number in np.flatnonzero(self.filled[first:stop] < 1):
                self._clean_around_gaps(first + number)
            basis = self._tone_basis
            shares = (blocks @ basis.conj().T) * (self.filled[first:stop, None] == 1)
            for rows, share in zip(blocks, shares):
                rows -= share @ basis if len(basis) > 1 else share * basis[0, 0]
            by_block = blocks.transpose(1, 0, 2)
            self._scatter[first:stop] = by_block @ by_block.conj().transpose(0, 2, 1)
            self.energy[first:stop] = np.einsum("bii->b", self._scatter[first:stop]).real
            self._inverted[max(first - 1, 0) : stop + 1] = False
        self._touched[:] = False

    def _clean_around_gaps(self, number: int) -> None:
        present = self.present[number * self.block : (number + 1) * self.block]
        basis = tones.orthonormal(self._tone_basis * present)
        rows = self._by_block[:, number]
        rows -= rows @ basis.conj().T @ basis
        rows *= present

    def notch_new_tones(self) -> bool:
        """Look for tones that are not yet taken out, and say whether there were any."""
        usable = np.flatnonzero(self.filled > 0.5)
        if not len(usable) or len(self._tones) >= tones.MAX_TONES:
            return False
        found = tones.find_tones(self._by_block[:, usable[:: -(-len(usable) // _TONE_LOOKS)]])
        if not len(found):
            return False
        self._tones = np.concatenate([self._tones, found])[: tones.MAX_TONES]
        self._tone_basis = tones.tone_basis(self._tones, self.block)
        self._touched[:] = True
        self.refresh()
        return True

    def covariance(self, first: IndexArray, count: int) -> ComplexArray:
        """(len(first), antennas, antennas) over `count` blocks from each first, fit to invert."""
        scatters = self._scatter.take(first[:, None] + np.arange(count), axis=0, mode="clip")
        covariance = scatters.sum(axis=1, dtype=np.complex128) / (count * self.block)
        diagonal = np.einsum("bii->bi", covariance)
        diagonal += _LOADING * diagonal + _SILENCE
        diagonal += _DEAD_ANTENNA_LOADING * diagonal.mean(axis=1, keepdims=True)
        return covariance

    def precision(self, times: FloatArray) -> ComplexArray:
        """(len(times), antennas, antennas): the inverse covariance around these symbols."""
        blocks = np.minimum(times.astype(np.intp) // BLOCK_SYMBOLS, self.blocks - 1)
        if not self._inverted[blocks].all():
            stale = np.unique(blocks[~self._inverted[blocks]])
            self._precision[stale] = np.linalg.inv(self.covariance(stale - 1, 3))
            self._inverted[stale] = True
        return self._precision[blocks]

    def windows(self, first: IndexArray, size: int) -> ComplexArray:
        """(len(first), antennas, size) copies. A window past an end is moved inside."""
        result = np.empty((len(first), len(self.samples), size), np.complex64)
        last = self.samples.shape[1] - size
        for window, start in zip(result, first.tolist()):
            start = min(max(start, 0), last)
            window[:] = self.samples[:, start : start + size]
        return result


def runs(flags: BoolArray) -> list[list[int]]:
    """The first and the stop of each run of true flags."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
