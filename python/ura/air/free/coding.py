"""From a payload to the symbols of its burst, and back. docs/free-format.md specifies it."""

import zlib
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import scipy.linalg

from ura.codebooks import draws
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray

SLOT_LENGTH = 192
CHIRP_LENGTH = SLOT_LENGTH
PREAMBLE_LENGTH = 2 * CHIRP_LENGTH
SLOT_BITS = 13
NONCE_BITS = 20
"""Drawn afresh for each burst, so that equal payloads give unrelated codewords."""

_LENGTH_BITS = 8
_HEAD_BITS = _LENGTH_BITS + NONCE_BITS
_CHECK_BYTES = 4
_GROUPS = 16
_CODEBOOK_SEED = int.from_bytes(b"free", "big")


def _sign_rows(rows: int) -> FloatArray:
    """(rows, SLOT_LENGTH) of ±1: the generator's bits, each word's highest first."""
    words = draws.words(_CODEBOOK_SEED, 0, rows * SLOT_LENGTH // 64)
    bits = np.unpackbits(words.astype(">u8").view(np.uint8)).reshape(rows, SLOT_LENGTH)
    return 1 - 2 * bits.astype(np.float32)


# A codeword is a random row whose groups of symbols are negated by a row of a Hadamard matrix.
# So sixteen codewords share most of the work of a correlation.
_ROWS = _sign_rows((1 << SLOT_BITS) // _GROUPS)
_HADAMARD = scipy.linalg.hadamard(_GROUPS, np.float32)
_NEGATIONS = np.repeat(_HADAMARD, SLOT_LENGTH // _GROUPS, axis=1)
_ROWS_BY_GROUP = _ROWS.T.reshape(_GROUPS, -1, len(_ROWS)).copy()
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


def stated_slots(first_index: int) -> int:
    """Slots in the burst that starts with this codeword, which holds the payload's length."""
    return slots_for(first_index >> (SLOT_BITS - _LENGTH_BITS))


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
    if len(indices) != stated_slots(indices[0]):
        return None
    word = 0
    for index in indices:
        word = word << SLOT_BITS | index
    body_bits = len(indices) * SLOT_BITS - _HEAD_BITS
    head, body = divmod(word, 1 << body_bits)
    payload_bytes = head >> NONCE_BITS
    checked_bytes = payload_bytes + _CHECK_BYTES
    body, padding = divmod(body ^ _mask(head, body_bits), 1 << (body_bits - 8 * checked_bytes))
    checked = body.to_bytes(checked_bytes, "big")
    payload = checked[:payload_bytes]
    return payload if not padding and checked[payload_bytes:] == _check(head, payload) else None


def _check(head: int, payload: bytes) -> bytes:
    return zlib.crc32(head.to_bytes(4, "big") + payload).to_bytes(_CHECK_BYTES, "big")


@lru_cache(maxsize=16)
def _mask(head: int, bits: int) -> int:
    words = draws.words(head, 0, -(-bits // 64))
    return int.from_bytes(words.astype(">u8").tobytes(), "big") >> (-bits % 64)


def signs(indices: IndexArray) -> FloatArray:
    """(..., SLOT_LENGTH) of ±1: the codewords, before their quarter turns."""
    return _ROWS[indices % len(_ROWS)] * _NEGATIONS[indices // len(_ROWS)]


def correlate(values: FloatArray) -> FloatArray:
    """(rows, SLOT_LENGTH) real values against the `signs` of all codewords: (rows, codewords)."""
    groups = np.ascontiguousarray(values).reshape(len(values), _GROUPS, -1).transpose(1, 0, 2)
    return (_HADAMARD @ (groups @ _ROWS_BY_GROUP).transpose(1, 0, 2)).reshape(len(values), -1)


def symbols_of(indices: Sequence[int]) -> ComplexArray:
    """A whole burst: the preamble, then each slot's codeword. All have magnitude 1."""
    codewords = signs(np.array(indices, np.intp)) * QUARTER_TURNS
    return np.concatenate([CHIRPS.reshape(-1), codewords.reshape(-1)])
