"""The samples of one piece, less DC, tones and the bursts that have been decoded."""

import numpy as np

from ura.air.free.interference import tones
from ura.air.free.interference.covariances import BLOCK_SYMBOLS, Covariances
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import add_scaled, inner

_TONE_LOOKS = 24
"""Blocks in which tones are looked for. Half as many do if there are several antennas."""
_WORTH_NOTCHING = 4.0
"""DC stays in a block where it is not this far above the mean of the spectrum."""


class Residual:
    """What is left to explain. Whoever changes `samples` calls `touch`, and later `refresh`.

    Args:
        samples: (antennas, whole blocks) complex64, which are changed in place.
        present: (samples,) False where the radio delivered nothing, and the samples are 0.
        scale: What the radio's samples were divided by, so that no square overflows.

    Attributes:
        block: Samples to a block.
        filled: (blocks,) the share of the samples that are present.
        energy: (blocks,) summed over the antennas.
        first_energy: Likewise, before any burst was taken out.
    """

    def __init__(
        self, samples: ComplexArray, present: BoolArray, oversampling: int, scale: float = 1.0
    ) -> None:
        self.samples, self.present = samples, present
        self.oversampling, self.scale = oversampling, scale
        self.block = BLOCK_SYMBOLS * oversampling
        antennas, self.blocks = len(samples), len(present) // self.block
        self._by_block = samples.reshape(antennas, self.blocks, self.block)
        self.filled = present.reshape(self.blocks, -1).sum(axis=1, dtype=np.uint16) / self.block
        self.energy = np.zeros(self.blocks)
        own, precision = np.zeros((2, self.blocks, antennas, antennas), np.complex64)
        self.covariances = Covariances(own, precision, np.zeros(self.blocks, bool))
        self._touched = np.ones(self.blocks, bool)
        self._notch(())
        while self.notch_new_tones():
            pass
        self.first_energy = self.energy.copy()

    def touch(self, first: int, stop: int) -> None:
        """Note that these samples have changed."""
        self._touched[max(first, 0) // self.block : -(-stop // self.block)] = True

    def refresh(self) -> None:
        """Take DC and the tones out of the blocks that changed, and measure them again."""
        arrays = self._bases, self._basis_of, self.covariances, self.energy
        _refresh(self._by_block, self._touched, *arrays)

    def energy_in(self, first: float, stop: float) -> float:
        """In the blocks that hold these symbols."""
        blocks = self.energy[max(int(first), 0) // BLOCK_SYMBOLS : int(stop) // BLOCK_SYMBOLS + 1]
        return sum(blocks.tolist())

    def notch_new_tones(self) -> bool:
        """Look for tones that are not yet taken out, and say whether there were any."""
        usable = np.flatnonzero(self.filled > 0.5)
        if not len(usable) or len(self._tones) >= tones.MAX_TONES:
            return False
        looks = _TONE_LOOKS // min(len(self.samples), 2)
        found = tones.find_tones(self._by_block[:, usable[:: -(-len(usable) // looks)]])
        if len(found):
            self._notch((*self._tones, *found.tolist())[: tones.MAX_TONES])
        return bool(len(found))

    def _notch(self, frequencies: tuple[float, ...]) -> None:
        """From now on. A block with gaps needs a basis of its own."""
        self._tones = frequencies
        basis = tones.tone_basis(np.array(frequencies), self.block)
        gapped = np.flatnonzero((self.filled > 0) & (self.filled < 1))
        self._basis_of = np.where(self.filled > 0, 0, -1)
        self._basis_of[gapped] = 1 + np.arange(len(gapped))
        self._bases = np.zeros((1 + len(gapped), len(basis), 2, self.block), np.float32)
        masks = self.present.reshape(self.blocks, -1)[gapped]
        for planar, rows in zip(
            self._bases, [basis, *(tones.orthonormal(basis * m) for m in masks)]
        ):
            planar[: len(rows), 0], planar[: len(rows), 1] = rows.real, rows.imag
        self._touched[:] = True
        self.refresh()


@compiled
def _refresh(
    blocks: ComplexArray,
    touched: BoolArray,
    bases: FloatArray,
    basis_of: IndexArray,
    covariances: Covariances,
    energy: FloatArray,
) -> None:
    antennas, count, size = blocks.shape
    rows = np.empty((antennas, 2, size), np.float32)
    for block in range(count):
        if not touched[block] or basis_of[block] < 0:
            continue
        touched[block], energy[block] = False, 0
        for antenna in range(antennas):
            row, samples = rows[antenna], blocks[antenna, block].view(np.float32)
            for n in range(size):
                row[0, n], row[1, n] = samples[2 * n], samples[2 * n + 1]
            total, changed = inner(row, row).real, False
            for number in range(bases.shape[1]):
                tone = bases[basis_of[block], number]
                share = inner(row, tone)
                if bases.shape[1] > 1 or abs(share) ** 2 > _WORTH_NOTCHING * total / size:
                    add_scaled(row, -share, tone)
                    changed = True
            for n in range(size if changed else 0):
                samples[2 * n], samples[2 * n + 1] = row[0, n], row[1, n]
            for other in range(antenna + 1):
                product = inner(row, rows[other]) if changed or other < antenna else total + 0j
                covariances.own[block, antenna, other] = product * (1 / size)
            energy[block] += size * covariances.own[block, antenna, antenna].real
        for near in range(max(block - 1, 0), min(block + 2, count)):
            covariances.inverted[near] = False
