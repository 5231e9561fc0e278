"""Taking other systems' signals out of the residual, block by block.

A burst of ours can pass for a neighbour, so the decoder has its turn first, and again after each
step. A step treats only the loudest of what is left: a burst that is nearly as loud has been
decoded by then, and a weaker one is spared until it can be.

An estimate of a neighbour also holds a part of each burst under it. So it is kept, like a burst's
replica, and made again when bursts have been cancelled there. Both then improve in turn.
"""

from functools import cached_property

import numpy as np

from ura.air.free.residual import Residual
from ura.dsp.excision import FRAME, MARGIN, excise, floor_of, unlike_noise
from ura.numerics.arrays import BoolArray, ComplexArray, IndexArray, row_energy

_HALF_BAND = 0.55
"""Cycles a symbol on each side of 0 Hz that hold most of any burst."""
_STEP = 4.0
"""The range of powers that one step treats. A burst decodes under a neighbour this much louder."""
# A block is looked at again when it has lost this share of its energy, but only so many times.
_WORTH_LOOKING, _MOST_LOOKS = 0.1, 8
_MOST_AT_ONCE = 3
# On one antenna, blocks of noise differ in energy by 3%.
_ALIKE, _SPOT_CHECKS = 0.15, 12
_LEAST_FILLED = 0.2
_BATCH_SAMPLES = 1 << 15


class Neighbours:
    """The neighbours in one residual."""

    def __init__(self, residual: Residual) -> None:
        self._residual, self._band = residual, _HALF_BAND / residual.oversampling
        self._most = min(len(residual.samples), _MOST_AT_ONCE)
        self._counts = np.zeros(residual.blocks, int)
        self._looks = np.zeros(residual.blocks, int)
        self._looked_at = np.full(residual.blocks, np.inf)
        self._loudness = np.zeros(residual.blocks)

    @property
    def taken(self) -> BoolArray:
        """(blocks,) whether a neighbour is being taken out there."""
        return self._counts > 0

    @cached_property
    def _removed(self) -> ComplexArray:
        return np.zeros_like(self._residual.samples)

    def suppress(self, first: int, stop: int) -> bool:
        """Take one step in these blocks, and say whether that changed the residual."""
        residual = self._residual
        allowed = (self._looks < _MOST_LOOKS) & (residual.filled > _LEAST_FILLED)
        allowed[: max(first, 1)] = allowed[min(stop, residual.blocks - 1) :] = False
        changed = allowed & (residual.energy < (1 - _WORTH_LOOKING) * self._looked_at)
        changed[:-1] |= changed[1:] & (allowed & (self._looks > 0))[:-1]
        self._survey(np.flatnonzero(changed & ~self.taken))
        if (again := changed & self.taken).any():
            return self._treat(np.flatnonzero(again), more=0)
        while (loudness := self._loudness * allowed).any():
            if self._treat(np.flatnonzero(loudness * _STEP > loudness.max()), more=1):
                return True
        return False

    def _survey(self, blocks: IndexArray) -> None:
        """Look at the blocks. Those at the quietest level are alike, so a few stand for all."""
        residual = self._residual
        levels = residual.energy[blocks] / residual.filled[blocks]
        usual = np.sort(levels)[len(levels) // 4] if len(levels) else 0
        quiet = abs(levels - usual) < usual * _ALIKE / len(residual.samples) ** 0.5
        self._looked_at[blocks], self._loudness[blocks] = residual.energy[blocks], 0
        self._look(np.concatenate([blocks[~quiet], blocks[quiet][::_SPOT_CHECKS]]))
        if self._loudness[blocks[quiet]].any():
            self._look(blocks[quiet])

    def _look(self, blocks: IndexArray) -> None:
        """Note the peak power of the blocks that are unlike noise."""
        by_block = self._by_block(self._residual.samples)
        for some in self._batches(blocks[self._counts[blocks] < self._most]):
            rows = by_block[some]
            energies = row_energy(rows.reshape(*rows.shape[:2], -1, FRAME))
            loudest = rows[np.arange(len(some)), energies.sum(axis=2).argmax(axis=1)]
            odd = unlike_noise(loudest, self._band, self._residual.filled[some])
            self._loudness[some] = energies.sum(axis=1).max(axis=1) * odd

    def _treat(self, blocks: IndexArray, more: int) -> bool:
        """Estimate anew the neighbours that are known in these blocks, and so many more."""
        residual, before = self._residual, self._counts[blocks]
        samples, removed = self._by_block(residual.samples), self._by_block(self._removed)
        self._looks[blocks] += 1
        for some in self._batches(blocks):
            parts = (some - 1, slice(-MARGIN, None)), (some, slice(None)), (some + 1, slice(None))
            spans = np.concatenate([samples[b, :, s] + removed[b, :, s] for b, s in parts], axis=2)
            left = spans[:, :, MARGIN : MARGIN + residual.block]
            whole = left.copy()
            self._counts[some] = _remove(spans, self._counts[some] + more, self._band)
            samples[some] = left
            for block in some.tolist():
                residual.touch(block * residual.block, (block + 1) * residual.block)
            residual.refresh()
            removed[some] = whole - samples[some]
        gained = self._counts[blocks] >= before + more
        self._looked_at[blocks], self._loudness[blocks] = residual.energy[blocks], 0
        self._look(blocks[gained])
        return not more or bool(gained.any())

    def _batches(self, blocks: IndexArray) -> list[IndexArray]:
        size = max(_BATCH_SAMPLES // self._residual.block, 1)
        return [blocks[first : first + size] for first in range(0, len(blocks), size)]

    def _by_block(self, samples: ComplexArray) -> ComplexArray:
        """A (blocks, antennas, samples) view."""
        return samples.reshape(len(samples), self._residual.blocks, -1).transpose(1, 0, 2)


def _remove(spans: ComplexArray, most: IndexArray, band: float) -> IndexArray:
    """Take up to so many neighbours out of each block, in place, and say how many there were.

    Each is taken only out of the direction that it comes from.

    Args:
        spans: (blocks, antennas, samples): a margin, the block, and the whole next block.
    """
    block = (spans.shape[2] - MARGIN) // 2
    middle, quarter = slice(MARGIN, MARGIN + block), block // 4
    counts, going = np.zeros(len(spans), int), np.arange(len(spans))
    while len(going):
        directions, beams = _loudest_beams(spans[going], middle)
        # A burst's chirps stand out like a neighbour, but not above the slots that follow.
        looks = beams[:, MARGIN : MARGIN + quarter], beams[:, -quarter:]
        floors = np.maximum(*(floor_of(look, band) for look in looks))
        foreign, worth = excise(beams[:, : middle.stop + MARGIN], floors, band)
        going = going[worth]
        spans[going, :, middle] -= directions[worth] * foreign[worth, None]
        counts[going] += 1
        going = going[counts[going] < most[going]]
    return counts


def _loudest_beams(spans: ComplexArray, middle: slice) -> tuple[ComplexArray, ComplexArray]:
    """(blocks, antennas, 1) unit vectors towards the most power, and the samples along them."""
    if spans.shape[1] == 1:
        return np.ones((len(spans), 1, 1), np.complex64), spans[:, 0]
    blocks = spans[:, :, middle]
    scatter = (blocks @ blocks.conj().transpose(0, 2, 1)).astype(np.complex128)
    directions = np.linalg.eigh(scatter)[1][:, :, -1:].astype(np.complex64)
    return directions, (directions.conj().transpose(0, 2, 1) @ spans)[:, 0]
