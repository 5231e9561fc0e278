"""All that the sender and the receiver need to know of a kind of burst."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ura.air.free.format import codewords
from ura.air.free.format.framing import SLOT_BITS, Framing
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray

SAMPLES_PER_SYMBOL = 4


class Modulation(ABC):
    """A burst is two chirps and then slots of π/2-BPSK, with one pulse on each symbol.

    Each kind has one instance, which its module names in capitals.

    Attributes:
        max_bytes: In a payload.
        chirp_length: Symbols in each chirp.
        sweep: How far a chirp's frequency moves, in cycles a symbol.
        slot_length: Symbols in the first slot, which states the layout of the rest.
        lead, trail: Symbols from a burst's start to its first symbol's peak, and from one symbol
            after the last to its end.
        width: Of the spectrum, in cycles a symbol.
        clock_error: What a sender's symbol rate seldom errs by, as a share of it.
    """

    name: str
    framing: Framing
    max_bytes: int
    chirp_length: int
    sweep: float
    slot_length: int
    lead: int
    trail: int
    width: float
    clock_error: float

    def __reduce__(self) -> str:
        return self.name.upper()

    @abstractmethod
    def pulse_at(self, time: FloatArray) -> FloatArray:
        """The pulse, of unit energy, at so many symbols from its peak."""

    @abstractmethod
    def samples(self, indices: Sequence[int], amplitude: float) -> ComplexArray:
        """The burst with these codewords, as an SDR sends it."""

    @cached_property
    def chirps(self) -> ComplexArray:
        """(2, chirp_length): the rising and the falling chirp that the search looks for."""
        times = np.arange(self.chirp_length) - (self.chirp_length - 1) / 2
        rising = np.exp(1j * np.pi * self.sweep * times**2 / self.chirp_length)
        return np.array([rising, rising.conj()], np.complex64)

    @cached_property
    def preamble(self) -> ComplexArray:
        """(2 * chirp_length,): the symbols that are sent for the chirps."""
        return self.chirps.reshape(-1)

    def layout(self, payload_bytes: int) -> tuple[int, int]:
        """The slots that carry so many bytes, and the symbols in each after the first."""
        return self.framing.slots_for(payload_bytes), self.slot_length

    @cached_property
    def layouts(self) -> IndexArray:
        """(codewords, 2): the `layout` that each first codeword states. 0 slots: no burst does."""
        table = np.tile([0, self.slot_length], (1 << self.framing.length_bits, 1))
        table[: self.max_bytes + 1] = [self.layout(size) for size in range(self.max_bytes + 1)]
        return np.repeat(table, (1 << SLOT_BITS) // len(table), axis=0)

    def symbols_in(self, slots: int, length: int) -> int:
        """Symbols in the preamble and so many slots, of that length after the first."""
        return 2 * self.chirp_length + (slots and self.slot_length + (slots - 1) * length)

    def symbols_of(self, indices: Sequence[int]) -> ComplexArray:
        """The preamble, then each slot's codeword. All have magnitude 1."""
        first, later = np.array(indices[0]), np.array(indices[1:], np.intp)
        slots = (first, self.slot_length), (later, int(self.layouts[first, 1]))
        turned = (codewords.signs(*slot) * codewords.quarter_turns(slot[1]) for slot in slots)
        return np.concatenate([self.preamble, *turned], axis=None)

    def decode(self, indices: Sequence[int]) -> bytes | None:
        """The payload of the burst with these codewords, or None if there is no such burst."""
        return self.framing.decode(indices) if self.layouts[indices[0], 0] else None
