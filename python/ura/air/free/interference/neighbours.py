"""Taking other systems' signals out of the residual, block by block.

A burst of ours can pass for a neighbour, so the decoder has its turn first, and again after each
step. A step treats only the loudest of what is left: a burst that is nearly as loud has been
decoded by then, and a weaker one is spared until it can be.

An estimate of a neighbour also holds a part of each burst under it. So it is kept, like a burst's
replica, and made again when bursts have been cancelled there. Both then improve in turn.
"""

import mmap
from functools import cached_property

import numpy as np
import scipy.ndimage

from ura.air.free.conditioning import HOP_BLOCKS
from ura.air.free.residual import Residual, runs_of
from ura.dsp.envelope import MARGIN
from ura.dsp.excision import FRAME, excise, floor_of, unlike_noise
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray, row_energy
from ura.numerics.compiled import compiled

_HALF_BAND = 0.55
"""Cycles a symbol on each side of 0 Hz that hold most of any burst."""
_STEP = 4.0
"""The range of powers that one step treats. A burst decodes under a neighbour this much louder."""
# A block is looked at again when it has lost this share of its energy, but only so many times.
_WORTH_LOOKING, _MOST_LOOKS = 0.25, 6
_MOST_AT_ONCE = 3
# On one antenna, blocks of noise differ in energy by 3%.
_ALIKE, _SPOT_CHECKS = 0.15, 32
_LEAST_FILLED = 0.2
# A cancelled burst leaves its phase noise and its ramps. What is none of that is louder than all
# that was cancelled by the first ratio, or lasts for some frames and is not quieter by the second.
_ABOVE_BURSTS, _LASTING_FRAMES, _UNDER_BURSTS = 4.0, 3, 25.0
_NEAR_BLOCKS = 8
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
        self._lasting = np.zeros(residual.blocks, bool)

    @property
    def taken(self) -> BoolArray:
        """(blocks,) whether a neighbour is being taken out there."""
        return self._counts > 0

    def certain(self) -> list[int]:
        """Those blocks, less the brief runs that may be our own bursts' doing.

        A strong one leaves a little of itself, and one that began before the samples stays whole.
        """
        residual, blocks = self._residual, list[int]()
        for run in runs_of(self.taken):
            removed = row_energy(self._removed[:, run]).sum(axis=0)
            first = residual.first_energy[run]
            bursts = first - residual.energy[run] - removed
            at_start = residual.filled[run.start - 1] < 1 and residual.filled[run.stop] == 1
            headless = at_start and 2 * first[0] > first.max()
            own = headless or (_ABOVE_BURSTS * removed < bursts).all()
            if not own or len(run) > _NEAR_BLOCKS:
                blocks += run
        return blocks

    @cached_property
    def _removed(self) -> ComplexArray:
        """Zeros that cost only where they are used, which in a clean band is a few blocks."""
        samples = self._residual.by_block
        pages = mmap.mmap(-1, samples.nbytes, access=mmap.ACCESS_COPY)
        return np.frombuffer(pages, np.complex64).reshape(samples.shape)

    def suppress(self, hops: range) -> list[int]:
        """Take one step in these hops, and return the blocks that it changed."""
        residual = self._residual
        allowed = (self._looks < _MOST_LOOKS) & (residual.filled > _LEAST_FILLED)
        allowed[: hops.start * HOP_BLOCKS] = allowed[hops.stop * HOP_BLOCKS :] = False
        allowed[0] = allowed[-1] = False
        changed = allowed & (residual.energy < (1 - _WORTH_LOOKING) * self._looked_at)
        changed[:-1] |= changed[1:] & (allowed & (self._looks > 0))[:-1]
        self._survey(np.flatnonzero(changed & ~self.taken))
        if (again := changed & self.taken).any():
            return self._treat(np.flatnonzero(again), more=0)
        while self._loudness.any() and (loudness := self._foreign() * allowed).any():
            if treated := self._treat(np.flatnonzero(loudness * _STEP > loudness.max()), more=1):
                return treated
        return []

    def _foreign(self) -> FloatArray:
        """The loudness of each block that surely holds a neighbour, or is near one that does."""
        energy, widen = self._residual.energy, scipy.ndimage.maximum_filter1d
        cancelled = widen((self._residual.first_energy - energy) * ~self.taken, 3)
        least = np.where(self._lasting, 1 / _UNDER_BURSTS, _ABOVE_BURSTS) * cancelled
        loudness = self._loudness * (energy > self._residual.rounding)
        sure = self.taken | ((loudness > 0) & (energy > least))
        return loudness * widen(sure, 2 * _NEAR_BLOCKS + 1)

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
        residual, by_block = self._residual, self._residual.by_block
        for some in self._batches(blocks[self._counts[blocks] < self._most]):
            loudest = np.einsum("baa->ba", residual.covariances.own[some]).real.argmax(axis=1)
            odd = some[unlike_noise(by_block[loudest, some], self._band, residual.filled[some])]
            frames = by_block[:, odd].reshape(len(by_block), -1, residual.block // FRAME, FRAME)
            ranked = np.sort(row_energy(frames).sum(axis=0))
            self._loudness[odd] = ranked[:, -1]
            self._lasting[odd] = 2 * ranked[:, -_LASTING_FRAMES] > ranked[:, -1]

    def _treat(self, blocks: IndexArray, more: int) -> list[int]:
        """Estimate anew the neighbours that are known in these blocks, and so many more."""
        residual, wanted = self._residual, self._counts[blocks] + more
        known = blocks[self.taken[blocks]]
        self._take_out(known, -self._removed[:, known])
        self._counts[blocks] = 0
        self._looks[blocks] += 1
        for turn in range(wanted.max()):
            for some in self._batches(blocks[(self._counts[blocks] == turn) & (turn < wanted)]):
                self._remove_loudest(some)
        self._looked_at[blocks], self._loudness[blocks] = residual.energy[blocks], 0
        gained = blocks[self._counts[blocks] == wanted]
        self._survey(gained)
        return (gained if more else blocks).tolist()

    def _remove_loudest(self, blocks: IndexArray) -> None:
        """Take a neighbour out of each block that has one, in the direction that it comes from."""
        residual, size = self._residual, self._residual.block
        scatters = residual.covariances.own[blocks].astype(np.complex128)
        directions = np.linalg.eigh(scatters)[1][:, :, -1].astype(np.complex64)
        removed = self._removed.reshape(residual.samples.shape)
        places = residual.samples, removed, blocks * size, directions
        beams = _beams(*places, size, -MARGIN, size + MARGIN)
        # A burst's chirps stand out like a neighbour, but not above the slots that follow.
        later = _beams(*places, size, 7 * size // 4, 2 * size)
        looks = beams[:, MARGIN : MARGIN + size // 4], later
        floors = np.maximum(*(floor_of(look, self._band) for look in looks))
        foreign, worth = excise(beams, floors, self._band)
        foreign *= residual.present.reshape(-1, size)[blocks]
        self._take_out(blocks[worth], directions[worth].T[..., None] * foreign[worth])
        self._counts[blocks[worth]] += 1

    def _take_out(self, blocks: IndexArray, signal: ComplexArray) -> None:
        """Move (antennas, blocks, samples) from the residual to what has been removed."""
        self._residual.by_block[:, blocks] -= signal
        self._removed[:, blocks] += signal
        self._residual.refresh(blocks)

    def _batches(self, blocks: IndexArray) -> list[IndexArray]:
        size = max(_BATCH_SAMPLES // self._residual.block, 1)
        return [blocks[first : first + size] for first in range(0, len(blocks), size)]


@compiled
def _beams(
    samples: ComplexArray,
    removed: ComplexArray,
    starts: IndexArray,
    directions: ComplexArray,
    size: int,
    first: int,
    stop: int,
) -> ComplexArray:
    """(blocks, stop - first), counted from each block's start. Other blocks' neighbours are in."""
    beams = np.zeros((len(starts), stop - first), np.complex64)
    for row, start in enumerate(starts):
        beam = beams[row]
        for antenna in range(len(samples)):
            weight = directions[row, antenna].conjugate()
            heard, out = samples[antenna, start + first :], removed[antenna, start + first :]
            for n in range(len(beam)):
                beam[n] += weight * (heard[n] if 0 <= first + n < size else heard[n] + out[n])
    return beams
