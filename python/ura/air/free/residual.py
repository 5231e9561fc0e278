"""The samples of one piece, less DC, tones and the bursts that have been decoded."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ura.air.free.conditioning import HOP_BLOCKS, Hop
from ura.air.free.interference import tones
from ura.air.free.interference.covariances import BLOCK_SYMBOLS, Covariances
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray
from ura.numerics.compiled import compiled
from ura.numerics.kernels import add_scaled, inner

_TONE_LOOKS = 24
"""Blocks in which tones are looked for. Down to a third do if there are several antennas."""
_WORTH_NOTCHING = 4.0
"""DC stays in a block where it is not this far above the mean of the spectrum."""
_WORTH_LOOKING = 0.7
"""Tones are looked for again when those blocks have fallen to this share of their energy."""
_ROUNDING = 1e-7
"""In a capture with no noise, a block this far under the loudest holds only a filter's tails."""
_DC_LEFT = 0.1
"""What is left of DC is rounding too, so the loudest block counts as this near the peak of 1."""
_LEAST_SCALE = 1e-37
_spare, _SPARE_BYTES = threading.local(), 32 << 20


class Residual:
    """What is left to explain. Whoever changes `samples` calls `refresh`.

    Args:
        samples: (antennas, hops, samples) complex64 room for the hops, which are put there only as
            they are needed. The first are those that `wanted` numbers.

    Attributes:
        samples: (antennas, samples), which hold something only in the blocks that are `loaded`.
        by_block: The same as (antennas, blocks, samples).
        present: (samples,) False where the radio delivered nothing, and the samples are 0.
        scale: What the radio's samples were divided by, so that no square overflows.
        block: Samples to a block.
        filled: (blocks,) the share of the samples that are present.
        energy: (blocks,) summed over the antennas.
        first_energy: Likewise, before any burst was taken out.
    """

    def __init__(
        self, hops: Sequence[Hop | None], oversampling: int, wanted: range, samples: ComplexArray
    ) -> None:
        antennas, count, size = samples.shape
        self._waiting, self._by_hop = dict(enumerate(hops)), samples
        self.samples, self.oversampling = samples.reshape(antennas, -1), oversampling
        self.scale = max(_LEAST_SCALE, *(hop.peak for hop in hops if hop))
        self.block, self.blocks = BLOCK_SYMBOLS * oversampling, count * HOP_BLOCKS
        self.by_block = samples.reshape(antennas, self.blocks, self.block)
        self.present, self.filled = np.ones(count * size, bool), np.ones(self.blocks)
        present, filled = self.present.reshape(count, -1), self.filled.reshape(count, -1)
        for number, hop in enumerate(hops):
            if not hop:
                present[number] = filled[number] = 0
            elif hop.present is not None:
                present[number] = hop.present
                filled[number] = hop.present.reshape(HOP_BLOCKS, -1).mean(axis=1)
        self.energy, self.first_energy = np.zeros((2, self.blocks))
        own, precision = np.zeros((2, self.blocks, antennas, antennas), np.complex64)
        self.covariances = Covariances(own, precision, np.zeros(self.blocks, bool))
        self.loaded, self._numbers = np.zeros(self.blocks, bool), np.arange(self.blocks)
        self._looks, self._looked_at = np.zeros(0, np.intp), np.zeros(0)
        self._notch(())
        self.load(wanted)
        while self._find_tones():
            pass
        self.first_energy[:] = self.energy

    @property
    def floor(self) -> float:
        """The energy of the quietest whole block."""
        return float(self.energy[self.loaded & (self.filled == 1)].min(initial=np.inf))

    @property
    def rounding(self) -> float:
        """The energy under which a block holds nothing real."""
        return _ROUNDING * max(self.first_energy.max(), _DC_LEFT * self.block)

    @property
    def horizon(self) -> float:
        """The time in symbols up to which a burst can be read without a `load`."""
        if self.loaded[-1]:
            return np.inf
        return (self.blocks - 2 - int(self.loaded[::-1].argmax())) * BLOCK_SYMBOLS

    def load(self, hops: range) -> None:
        """Make those of these hops ready that are not yet."""
        for number in sorted(self._waiting.keys() & hops):
            blocks = slice(number * HOP_BLOCKS, (number + 1) * HOP_BLOCKS)
            if hop := self._waiting.pop(number):
                _place(hop.samples, 1 / self.scale, self._by_hop, number)
            else:
                self._by_hop[:, number] = 0
            self.loaded[blocks] = True
            self.refresh(blocks)  # While the samples are in the processor's cache.
            self.first_energy[blocks] = self.energy[blocks]

    def refresh(self, blocks: slice | IndexArray | BoolArray) -> None:
        """Take DC and the tones out of blocks that have changed, and measure them again."""
        arrays = self._bases, self._basis_of, self.covariances, self.energy
        _refresh(self.by_block, self._numbers[blocks], *arrays)

    def energy_in(self, first: float, stop: float) -> float:
        """In the blocks that hold these symbols."""
        blocks = self.energy[max(int(first), 0) // BLOCK_SYMBOLS : int(stop) // BLOCK_SYMBOLS + 1]
        return sum(blocks.tolist())

    def notch_new_tones(self) -> bool:
        """Look for tones that bursts may have hidden, and say whether there were any."""
        shares = self.energy[self._looks] / (self._looked_at + 1e-30)
        return shares.sum() < _WORTH_LOOKING * len(shares) and self._find_tones()

    def _find_tones(self) -> bool:
        """In the quietest block of each of some stretches, since a tone is in all."""
        usable = np.flatnonzero(self.loaded & (self.filled > 0.5))
        if not len(usable) or len(self._tones) >= tones.MAX_TONES:
            return False
        length = -(-len(usable) * min(len(self.samples), 3) // _TONE_LOOKS)
        stretches = usable[: len(usable) // length * length].reshape(-1, length)
        levels = self.energy[stretches] / self.filled[stretches]
        self._looks = stretches[np.arange(len(stretches)), levels.argmin(axis=1)]
        self._looked_at = self.energy[self._looks]
        found = tones.find_tones(self.samples, self._looks, self.block)
        if len(found):
            self._notch((*self._tones, *found.tolist())[: tones.MAX_TONES])
        return bool(len(found))

    def _notch(self, frequencies: tuple[float, ...]) -> None:
        """From now on. A block with gaps needs a basis of its own."""
        self._tones = frequencies
        basis = tones.tone_basis(frequencies, self.block)
        gapped = np.flatnonzero((self.filled > 0) & (self.filled < 1))
        self._basis_of = np.where(self.filled > 0, 0, -1)
        self._basis_of[gapped] = 1 + np.arange(len(gapped))
        self._bases = np.zeros((1 + len(gapped), len(basis), 2, self.block), np.float32)
        masks = self.present.reshape(self.blocks, -1)[gapped]
        bases = [basis, *(tones.orthonormal(basis * mask) for mask in masks)]
        for planar, rows in zip(self._bases, bases):
            planar[: len(rows), 0], planar[: len(rows), 1] = rows.real, rows.imag
        self.refresh(self.loaded)


def runs_of(blocks: BoolArray) -> list[range]:
    """The runs of those that are set. The first and the last never are."""
    edges = (np.flatnonzero(blocks[1:] != blocks[:-1]) + 1).tolist()
    return list(map(range, edges[::2], edges[1::2]))


@contextmanager
def residual_of(hops: Sequence[Hop | None], oversampling: int, wanted: range) -> Iterator[Residual]:
    """The hops end to end, with an empty one before them, which is number 0, and one after them.

    The next one reuses its memory, since fresh pages can cost a tenth of a quiet piece's time.
    """
    antennas, size = next(hop for hop in hops if hop).samples.shape
    count, memory = antennas * (len(hops) + 2) * size, vars(_spare).pop("memory", None)
    if memory is None or len(memory) < count:
        memory = np.empty(count, np.complex64)
    samples = memory[:count].reshape(antennas, -1, size)
    yield Residual([None, *hops, None], oversampling, wanted, samples)
    if memory.nbytes <= _SPARE_BYTES:
        _spare.memory = memory


@compiled
def _place(hop: ComplexArray, gain: float, samples: ComplexArray, number: int) -> None:
    """NumPy takes twice as long over this."""
    for antenna in range(len(hop)):
        parts, out = hop[antenna].view(np.float32), samples[antenna, number].view(np.float32)
        for n in range(len(parts)):
            out[n] = parts[n] * np.float32(gain)


@compiled
def _refresh(
    blocks: ComplexArray,
    numbers: IndexArray,
    bases: FloatArray,
    basis_of: IndexArray,
    covariances: Covariances,
    energy: FloatArray,
) -> None:
    antennas, _, size = blocks.shape
    rows = np.empty((antennas, 2, size), np.float32)
    for block in numbers:
        if basis_of[block] < 0:
            continue
        energy[block] = 0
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
        covariances.inverted[max(block - 1, 0) : block + 2] = False
