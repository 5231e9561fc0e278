"""The baseline's scheme: each slot carries fresh bits, then parity over all earlier ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ura import limits
from ura.codebooks import draws
from ura.errors import UraError
from ura.numerics.arrays import BitArray, BoolArray
from ura.scheme import AnyScheme

# The parity checks come from the codebook's generator, far past any word that a codebook uses.
_FIRST_WORD = 1 << 40


@dataclass(frozen=True)
class TreeScheme(AnyScheme):
    """CB-CS as the paper sets it up: 104 bits in 17 slots of 14, linked by an outer tree code.

    Attributes:
        slots: Slots in a frame.
        slot_bits: Bits in a slot, parity included. The codebook has 2**slot_bits codewords.
        slot_length: Complex samples in a slot.
        codebook: As in `Scheme`.
        seed: Picks the codebook and the parity checks. Both ends need the same one.
        parity: Parity bits in each slot. Left empty, it takes the paper's proportions: none in
            the first slot, four sevenths of each later one, and the whole of the last.
        scramble: As in `Scheme`. The parity is taken over the scrambled message.
        packets: As in `Scheme`.
    """

    slots: int = 17
    slot_bits: int = 14
    slot_length: int = 167
    codebook: str = "gaussian"
    seed: int = 0
    parity: tuple[int, ...] = ()

    def _check_fields(self) -> None:
        super()._check_fields()
        limits.whole_number("slots", self.slots, 2, limits.MAX_SLOTS)
        if not isinstance(self.parity, tuple | list):
            raise UraError(f"parity must be a list with a count for each slot, not {self.parity!r}")
        middle = [round(self.slot_bits * 4 / 7)] * (self.slots - 2)
        parity = tuple(
            limits.whole_number("parity", count, 0, self.slot_bits)
            for count in self.parity or [0, *middle, self.slot_bits]
        )
        if len(parity) != self.slots:
            raise UraError(f"parity needs one count for each of {self.slots} slots, not {parity}")
        if parity[0]:
            raise UraError("parity must start with 0: the first slot has no earlier bits to check")
        object.__setattr__(self, "parity", parity)

    @property
    def message_bits(self) -> int:
        """Bits in a message."""
        return self.slots * self.slot_bits - sum(self.parity)

    @cached_property
    def systematic(self) -> BoolArray:
        """(slots * slot_bits,) which coded bits are the message's own."""
        fresh = self.slot_bits - np.array(self.parity)
        return (np.arange(self.slot_bits) < fresh[:, None]).reshape(-1)

    @cached_property
    def generator(self) -> BitArray:
        """(message_bits, slots * slot_bits) generator matrix over GF(2).

        A parity bit sums the message bits of earlier slots for which the top bit of SplitMix64
        word 2**40 + row * slots * slot_bits + column is set.
        """
        columns = len(self.systematic)
        words = draws.words(self.seed, _FIRST_WORD, self.message_bits * columns)
        matrix = (words >> np.uint64(63)).astype(np.uint8).reshape(-1, columns)
        slot_of = np.arange(columns) // self.slot_bits
        matrix *= slot_of[self.systematic, None] < slot_of
        matrix[:, self.systematic] = np.eye(self.message_bits, dtype=np.uint8)
        return matrix

    def coded_bits(self, bits: BitArray) -> BitArray:
        """(users, message_bits) messages to the (users, slots * slot_bits) bits on the air."""
        sums = super().coded_bits(bits) @ self.generator  # They wrap at 256 and keep their parity.
        return sums & np.uint8(1)

    def message_bits_of(self, coded: BitArray) -> BitArray:
        """The inverse of `coded_bits`."""
        return super().message_bits_of(coded[:, self.systematic])
