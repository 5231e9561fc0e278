"""Bursts for an SDR: true chirps, long slots and root-raised-cosine pulses."""

from collections.abc import Sequence

import numpy as np

from ura import limits
from ura.air.free.format.codewords import LONGEST_SLOT
from ura.air.free.format.framing import Framing
from ura.air.free.format.modulation import SAMPLES_PER_SYMBOL, Modulation
from ura.dsp import pulse
from ura.numerics.arrays import ComplexArray, FloatArray

ROLL_OFF = 0.5
TAIL = 7
"""Symbols of the pulse on each side of its peak. It is cut off where it crosses zero."""


class Bpsk(Modulation):
    """π/2-BPSK, with up to 255 bytes in a burst."""

    name = "bpsk"
    framing = Framing(length_bits=8, nonce_bits=20, parity=False)
    max_bytes = limits.MAX_BURST_BYTES
    chirp_length = slot_length = LONGEST_SLOT
    sweep = 1.0
    lead = trail = TAIL
    width = 1 + ROLL_OFF
    clock_error = 100e-6

    def pulse_at(self, time: FloatArray) -> FloatArray:
        """A root raised cosine."""
        return np.where(np.abs(time) <= TAIL, pulse.response(time, ROLL_OFF), 0.0)

    def samples(self, indices: Sequence[int], amplitude: float) -> ComplexArray:
        """A pulse on each symbol. Symbol k peaks `TAIL` + k symbols after the first sample."""
        symbols = amplitude * self.symbols_of(indices)
        return pulse.shape(symbols[None], SAMPLES_PER_SYMBOL, ROLL_OFF, TAIL)[0]


BPSK = Bpsk()
