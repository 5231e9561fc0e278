"""What transmitters and the receiver must agree on."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from ura import limits, scrambling
from ura.errors import UraError
from ura.numerics import splitmix
from ura.numerics.arrays import BitArray
from ura.parts import Kind

CODEBOOKS: Kind[Any] = Kind(
    "codebook",
    {name: name for name in ("gaussian", "fourier")},  # `codebook_for` builds them when needed.
    "a matrix, a Codebook, or a function that gives either",
    lambda part: part is not None,
)
_FRAGMENT_BITS = 16  # The least that a packet's fragment needs: a byte of header, and one of data.


@dataclass(frozen=True)
class AnyScheme(ABC):
    """What `Scheme` and `TreeScheme` share: a frame of slots, each carrying one codeword."""

    slots: int
    slot_bits: int
    slot_length: int
    codebook: Any
    seed: int
    scramble: bool = field(default=True, kw_only=True)
    packets: bool = field(default=False, kw_only=True)
    plain_codebook: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        self._check_fields()
        if self.packets:
            self.check_fits_fragments()

    def _check_fields(self) -> None:
        for name, low, high in (
            ("slots", 1, limits.MAX_SLOTS),
            ("slot_bits", 1, limits.MAX_SLOT_BITS),
            ("slot_length", 2, limits.MAX_SLOT_LENGTH),
            ("seed", 0, 2**63 - 1),
        ):
            number = limits.whole_number(name, getattr(self, name), low, high)
            object.__setattr__(self, name, number)
        for name in ("scramble", "packets", "plain_codebook"):
            value = getattr(self, name)
            if not isinstance(value, int | np.bool_) or value not in (0, 1):
                raise UraError(f"{name} must be true or false, not {value!r}")
            object.__setattr__(self, name, bool(value))
        if not self.scramble:  # It then changes nothing, so it must not make two schemes unequal.
            object.__setattr__(self, "plain_codebook", False)
        if not isinstance(CODEBOOKS.find(self.codebook), str):
            from ura.codebooks.own import own_codebook  # Here, as it loads SciPy.

            checked = own_codebook(self.codebook, self.codewords, self.slot_length)
            object.__setattr__(self, "codebook", checked)
        if self.codebook == "fourier" and self.slot_length > self.codewords:
            raise UraError(
                f"slot_length {self.slot_length} is more than the {self.codewords} rows that a "
                f"fourier codebook of {self.slot_bits} slot_bits has"
            )

    @property
    @abstractmethod
    def message_bits(self) -> int:
        """Bits in a message."""

    @property
    def has_own_codebook(self) -> bool:
        """Whether only a receiver with the same sizes and scrambling finds the codewords."""
        return self.scramble and not self.plain_codebook

    @property
    def air_seed(self) -> int:
        """The seed from which the codewords are drawn.

        A receiver that found the codewords of an unscrambled sender, or of one with more slots,
        would report other bytes. So these go into the seed, and its top bit, which no user's seed
        has, sets it apart from every plain codebook.
        """
        if not self.has_own_codebook:
            return self.seed
        sizes = self.slots, self.slot_bits, self.slot_length, self.message_bits
        return reduce(splitmix.word, sizes, self.seed) | 1 << 63

    def coded_bits(self, bits: BitArray) -> BitArray:
        """(users, message_bits) messages to the (users, slots * slot_bits) bits on the air."""
        return scrambling.scramble(bits) if self.scramble else bits

    def message_bits_of(self, coded: BitArray) -> BitArray:
        """The inverse of `coded_bits`."""
        return scrambling.unscramble(coded) if self.scramble else coded

    def check_fits_fragments(self) -> None:
        """Refuse a scheme whose messages are too short to carry packets."""
        if self.message_bits < _FRAGMENT_BITS:
            raise UraError(
                f"packets need messages of at least {_FRAGMENT_BITS} bits, "
                f"and this scheme's have {self.message_bits}"
            )

    @property
    def payload_bytes(self) -> int:
        """Bytes in a packed message, padding included."""
        return -(-self.message_bits // 8)

    @property
    def frame_length(self) -> int:
        """Complex samples in a frame."""
        return self.slots * self.slot_length

    @property
    def codewords(self) -> int:
        """Codewords in the codebook."""
        return 1 << self.slot_bits


@dataclass(frozen=True)
class Scheme(AnyScheme):
    """How a message is cut into slots, and which codebook carries each piece.

    Attributes:
        slots: Slots in a frame.
        slot_bits: Bits in a slot. The codebook has 2**slot_bits codewords.
        slot_length: Complex samples in a slot.
        codebook: "gaussian", or "fourier" for a constant envelope and a faster receiver. Your own
            is a (2**slot_bits, slot_length) matrix, whose rows are scaled to unit power; a
            `Codebook`; or a function of those two sizes that gives either.
        seed: Picks a built-in codebook. Both ends need the same one.
        scramble: Makes messages that are alike, such as text or records, look unrelated on the
            air. It costs no bit, and all but random messages need it. False is the paper's way.
        packets: Tells commands and recordings that the messages are fragments of `ura.Packets`.
        plain_codebook: Scrambles, but keeps the codebook of the unscrambled scheme, as senders of
            gr-ura 0.1.0 do.
    """

    slots: int = 6
    slot_bits: int = 17
    slot_length: int = 340
    codebook: Any = "gaussian"
    seed: int = 0

    @property
    def message_bits(self) -> int:
        """Bits in a message."""
        return self.slots * self.slot_bits


def check_scheme(scheme: object) -> AnyScheme:
    """Return `scheme`, or refuse it if it is something else."""
    if not isinstance(scheme, AnyScheme):
        raise UraError(f"scheme must be a ura.Scheme or TreeScheme, not {type(scheme).__name__}")
    return scheme
