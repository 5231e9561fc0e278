"""BPSK's constants, for the parts of the receiver that take no `Modulation`."""

from functools import partial

import numpy as np

from ura.air.free import codewords
from ura.air.free.bpsk import BPSK
from ura.numerics.arrays import FloatArray

SLOT_LENGTH = CHIRP_LENGTH = BPSK.slot_length
PREAMBLE_LENGTH = 2 * CHIRP_LENGTH
QUARTER_TURNS = codewords.quarter_turns(SLOT_LENGTH)
CHIRPS = BPSK.chirps
ROWS, HADAMARD = codewords.ROWS, codewords.HADAMARD
_ROWS_BY_GROUP = ROWS.T.reshape(codewords.GROUPS, -1, len(ROWS)).copy()

slots_for, encode = BPSK.framing.slots_for, BPSK.framing.encode
decode, symbols_of = BPSK.decode, BPSK.symbols_of
symbols_in = partial(BPSK.symbols_in, length=SLOT_LENGTH)
signs = partial(codewords.signs, length=SLOT_LENGTH)


def stated_slots(first_index: int) -> int:
    """Slots in the burst that starts with this codeword, which holds the payload's length."""
    return slots_for(BPSK.framing.stated_bytes(first_index))


def correlate(values: FloatArray) -> FloatArray:
    """(rows, SLOT_LENGTH) real values against the `signs` of all codewords: (rows, codewords)."""
    groups = np.ascontiguousarray(values).reshape(len(values), len(HADAMARD), -1).transpose(1, 0, 2)
    return (HADAMARD @ (groups @ _ROWS_BY_GROUP).transpose(1, 0, 2)).reshape(len(values), -1)
