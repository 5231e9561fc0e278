"""From a payload to the indices of its slots' codewords, and back."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import xor

from ura.numerics import splitmix

SLOT_BITS = 13
_CHECK_BYTES = 4


@dataclass(frozen=True)
class Framing:
    """A head of length and nonce, then the payload and its CRC, scrambled by the head.

    Attributes:
        nonce_bits: Drawn afresh for each burst, so that equal payloads give unrelated codewords.
        parity: Whether a last slot holds the XOR of the others, which can replace a lost one.
    """

    length_bits: int
    nonce_bits: int
    parity: bool

    def slots_for(self, payload_bytes: int) -> int:
        """Slots in a burst that carries so many bytes."""
        bits = self.length_bits + self.nonce_bits + 8 * (payload_bytes + _CHECK_BYTES)
        return -(-bits // SLOT_BITS) + self.parity

    def nonce_of(self, indices: Sequence[int]) -> int:
        """The nonce, which lies in the first three codewords."""
        head = indices[0] << 2 * SLOT_BITS | indices[1] << SLOT_BITS | indices[2]
        return (head >> self._body_bits(3)) % (1 << self.nonce_bits)

    def encode(self, payload: bytes, nonce: int) -> list[int]:
        """The index of each slot's codeword."""
        slots = self.slots_for(len(payload)) - self.parity
        head, body_bits = len(payload) << self.nonce_bits | nonce, self._body_bits(slots)
        checked = payload + _check(head, payload)
        body = int.from_bytes(checked, "big") << (body_bits - 8 * len(checked))
        word = head << body_bits | (body ^ _mask(head, body_bits))
        indices = [word >> SLOT_BITS * after & (1 << SLOT_BITS) - 1 for after in range(slots)][::-1]
        return [*indices, reduce(xor, indices)] if self.parity else indices

    def decode(self, indices: Sequence[int]) -> bytes | None:
        """The payload that `encode` turns into these indices, or None if there is none."""
        payload_bytes = indices[0] >> (SLOT_BITS - self.length_bits)
        if len(indices) != self.slots_for(payload_bytes) or (self.parity and reduce(xor, indices)):
            return None
        word, slots = 0, len(indices) - self.parity
        for index in indices[:slots]:
            word = word << SLOT_BITS | index
        body_bits, checked_bytes = self._body_bits(slots), payload_bytes + _CHECK_BYTES
        head, body = divmod(word, 1 << body_bits)
        body, padding = divmod(body ^ _mask(head, body_bits), 1 << (body_bits - 8 * checked_bytes))
        checked = body.to_bytes(checked_bytes, "big")
        payload = checked[:payload_bytes]
        return payload if not padding and checked[payload_bytes:] == _check(head, payload) else None

    def _body_bits(self, slots: int) -> int:
        return slots * SLOT_BITS - self.length_bits - self.nonce_bits


def _check(head: int, payload: bytes) -> bytes:
    return zlib.crc32(head.to_bytes(4, "big") + payload).to_bytes(_CHECK_BYTES, "big")


@lru_cache(maxsize=16)
def _mask(head: int, bits: int) -> int:
    mask = 0
    for number in range(-(-bits // 64)):
        mask = mask << 64 | splitmix.word(head, number)
    return mask >> (-bits % 64)
