"""A bijection of whole messages, after which any two different messages look unrelated.

The receiver tells users apart by the codewords that they pick, and real payloads, being alike, pick
the same ones. A fixed mask would leave equal pieces equal, so this is a Feistel network, in which
every bit that comes out depends on every bit that goes in. It is no cipher: there is no key.
"""

from collections.abc import Iterable

import numpy as np

from ura.numerics.arrays import BitArray
from ura.numerics.splitmix import word

# After three rounds each half depends on all of the message. Four make that so for the inverse too.
ROUNDS = 4


def scramble(bits: BitArray) -> BitArray:
    """Scramble each row of (messages, width) bits. Any width will do, and it stays the same."""
    return _feistel(bits, range(ROUNDS))


def unscramble(bits: BitArray) -> BitArray:
    """The inverse of `scramble`."""
    return _feistel(bits, reversed(range(ROUNDS)))


def _feistel(bits: BitArray, rounds: Iterable[int]) -> BitArray:
    mixed = np.array(bits, np.uint8)
    middle = mixed.shape[1] // 2
    halves = mixed[:, :middle], mixed[:, middle:]
    for number in rounds:
        changed, kept = halves[number % 2], halves[1 - number % 2]
        changed ^= _digest(kept, number, changed.shape[1])
    return mixed


def _digest(bits: BitArray, round_number: int, width: int) -> BitArray:
    """(messages, width) bits that depend on the round and on all of each row of `bits`."""
    padded = np.zeros((len(bits), -(-bits.shape[1] // 64) * 64), np.uint8)
    padded[:, : bits.shape[1]] = bits
    number = np.array([round_number], np.uint64)
    state = np.zeros(len(bits), np.uint64)
    for column in np.packbits(padded, axis=1).view(">u8").T:
        state = word(state ^ column, number)
    words = word(state[:, None], np.arange(-(-width // 64), dtype=np.uint64))
    return np.unpackbits(words.astype(">u8").view(np.uint8), axis=1)[:, :width]
