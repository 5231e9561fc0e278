"""From a payload to the symbols of its burst, and back. docs/free-format.md specifies it."""

import zlib
from collections.abc import Sequence

import numpy as np

from ura.codebooks import draws
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray

CHIRP_LENGTH = 128
PREAMBLE_LENGTH = 2 * CHIRP_LENGTH
SLOT_LENGTH = 192
SLOT_BITS = 13
NONCE_BITS = 20
"""Drawn afresh for each burst, so that equal payloads give unrelated codewords."""

_LENGTH_BITS = 8
_HEAD_BITS = _LENGTH_BITS + NONCE_BITS
_CHECK_BYTES = 4
_FINE_BITS = 7
_CODEBOOK_SEED = int.from_bytes(b"free", "big")


def _sign_rows(rows: int) -> FloatArray:
    """(rows, SLOT_LENGTH) of ±1: the generator's bits, each word's highest first."""
    words = draws.words(_CODEBOOK_SEED, 0, rows * SLOT_LENGTH // 64)
    bits = np.unpackbits(words.astype(">u8").view(np.uint8)).reshape(rows, SLOT_LENGTH)
    return 1 - 2 * bits.astype(np.float32)


# A codeword is a coarse row times a fine row, so one small matrix product tries all of them.
_FINE, _COARSE = np.split(
    _sign_rows((1 << _FINE_BITS) + (1 << (SLOT_BITS - _FINE_BITS))), [1 << _FINE_BITS]
)
QUARTER_TURNS = np.tile(np.array([1, 1j, -1, -1j], np.complex64), SLOT_LENGTH // 4)
"""Turning each symbol by 90° from the last keeps the envelope away from zero and from peaks."""

_UP = np.exp(1j * np.pi * (np.arange(CHIRP_LENGTH) - (CHIRP_LENGTH - 1) / 2) ** 2 / CHIRP_LENGTH)
CHIRPS = np.array([_UP, _UP.conj()], np.complex64)
"""(2, CHIRP_LENGTH): the preamble's rising chirp and its falling one."""


def slots_for(payload_bytes: int) -> int:
    """Slots in a burst that carries so many bytes."""
    return -(-(_HEAD_BITS + 8 * (payload_bytes + _CHECK_BYTES)) // SLOT_BITS)


def symbols_in(slots: int) -> int:
    """Symbols in a burst of so many slots."""
    return PREAMBLE_LENGTH + slots * SLOT_LENGTH


def stated_bytes(first_index: int) -> int:
    """The length of the payload, which a burst's first codeword holds."""
    return first_index >> (SLOT_BITS - _LENGTH_BITS)


def encode(payload: bytes, nonce: int) -> list[int]:
    """The index of each slot's codeword."""
    slots = slots_for(len(payload))
    head, body_bits = len(payload) << NONCE_BITS | nonce, slots * SLOT_BITS - _HEAD_BITS
    checked = payload + _check(head, payload)
    body = int.from_bytes(checked, "big") << (body_bits - 8 * len(checked))
    word = head << body_bits | (body ^ _mask(head, body_bits))
    return [(word >> SLOT_BITS * after) % (1 << SLOT_BITS) for after in reversed(range(slots))]


def decode(indices: Sequence[int]) -> bytes | None:
    """The payload that `encode` turns into these indices, or None if there is none."""
    payload_bytes = stated_bytes(indices[0])
    if len(indices) != slots_for(payload_bytes):
        return None
    word = 0
    for index in indices:
        word = word << SLOT_BITS | index
    body_bits = len(indices) * SLOT_BITS - _HEAD_BITS
    head, body = divmod(word, 1 << body_bits)
    checked_bytes = payload_bytes + _CHECK_BYTES
    body, padding = divmod(body ^ _mask(head, body_bits), 1 << (body_bits - 8 * checked_bytes))
    checked = body.to_bytes(checked_bytes, "big")
    payload = checked[:payload_bytes]
    return payload if not padding and checked[payload_bytes:] == _check(head, payload) else None


def _check(head: int, payload: bytes) -> bytes:
    return zlib.crc32(head.to_bytes(4, "big") + payload).to_bytes(_CHECK_BYTES, "big")


def _mask(head: int, bits: int) -> int:
    words = draws.words(head, 0, -(-bits // 64))
    return int.from_bytes(words.astype(">u8").tobytes(), "big") >> (-bits % 64)


def signs(indices: IndexArray) -> FloatArray:
    """(..., SLOT_LENGTH) of ±1: the codewords, before their quarter turns."""
    return _COARSE[indices >> _FINE_BITS] * _FINE[indices & (len(_FINE) - 1)]


def correlate(values: FloatArray) -> FloatArray:
    """(rows, SLOT_LENGTH) real values against the `signs` of all codewords: (rows, codewords)."""
    masked = (values[:, None, :] * _COARSE).reshape(-1, SLOT_LENGTH)
    return (masked @ _FINE.T).reshape(len(values), -1)


def symbols_of(indices: Sequence[int]) -> ComplexArray:
    """A whole burst: the preamble, then each slot's codeword. All have magnitude 1."""
    codewords = signs(np.array(indices, np.intp)) * QUARTER_TURNS
    return np.concatenate([CHIRPS.reshape(-1), codewords.reshape(-1)])
