"""Bursts for an FSK chip.

At a modulation index of 0.5, each bit turns the phase by 90° one way or the other. So the phase
after bit k is j^k times a sign, which the bits can choose freely: that is π/2-BPSK. The signal
is even a sum of pulses on those symbols, but for a part 36 dB down (Laurent's decomposition).
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from ura.air.free.format import codewords
from ura.air.free.format.framing import Framing
from ura.air.free.format.modulation import SAMPLES_PER_SYMBOL, Modulation
from ura.numerics.arrays import ComplexArray, FloatArray

BT = 0.5
"""The Gaussian filter's bandwidth over the bit rate."""
MAX_CHIP_BYTES = 255
"""All that an SX1262 sends at once."""
LAST_BYTE = b"\xaa"
"""It carries nothing, so that a chip may fade out or stop early."""

_FILTER_BITS = 3
"""A bit's turn is complete this far from its middle."""
_RAMP_SAMPLES = 2 * SAMPLES_PER_SYMBOL


class Gmsk(Modulation):
    """GMSK, with up to 24 bytes in a burst. Past 12 bytes, the slots grow shorter."""

    name = "gmsk"
    framing = Framing(length_bits=5, nonce_bits=18, parity=True)
    max_bytes = 24
    chirp_length = 184
    sweep = 0.5  # From the chip's lower frequency to its upper one.
    slot_length = 128
    lead, trail = 1, 8 * len(LAST_BYTE) - 1
    width = 1.25  # It holds 99.8% of the power.
    clock_error = 300e-6  # A CC1101's nearest bit rate is 244 ppm slow.

    @cached_property
    def preamble(self) -> ComplexArray:
        """Of the two phases that each symbol can have, the one nearer to the chirp's."""
        turns = codewords.quarter_turns(2 * self.chirp_length)
        return np.sign((self.chirps.reshape(-1) / turns).real) * turns

    def layout(self, payload_bytes: int) -> tuple[int, int]:
        """The slots are as long as fits a chip, up to the length of the first."""
        slots = self.framing.slots_for(payload_bytes)
        room = 8 * (MAX_CHIP_BYTES - len(LAST_BYTE)) - self.symbols_in(1, 0)
        return slots, min(room // (slots - 1) // 16 * 16, self.slot_length)

    def pulse_at(self, time: FloatArray) -> FloatArray:
        """Laurent's main pulse, in which just the bits up to the symbol's own have turned."""
        return _laurent_pulse(time, [True, True, True, False, False, False])

    def chip_bytes(self, indices: Sequence[int]) -> bytes:
        """What a chip is given to send the burst with these codewords."""
        return np.packbits(bits_of(self.symbols_of(indices))).tobytes() + LAST_BYTE

    def samples(self, indices: Sequence[int], amplitude: float) -> ComplexArray:
        """What a flawless chip makes of `chip_bytes`."""
        turns = quarter_turns_of(np.unpackbits(np.frombuffer(self.chip_bytes(indices), np.uint8)))
        from_an_end = np.minimum(np.arange(len(turns)), np.arange(len(turns))[::-1]) + 0.5
        envelope = np.sin(np.pi / 2 * np.minimum(from_an_end / _RAMP_SAMPLES, 1)) ** 2
        return (amplitude * envelope * np.exp(0.5j * np.pi * (turns - 1))).astype(np.complex64)


def bits_of(symbols: ComplexArray) -> NDArray[np.bool_]:
    """Whether the phase rises into each symbol. Before the first it is -90°."""
    return (symbols * np.r_[-1j, symbols[:-1]].conj()).imag > 0


def quarter_turns_of(bits: NDArray[np.bool_] | NDArray[np.uint8]) -> FloatArray:
    """The phase at each sample of these bits, in steps of 90°."""
    impulses = np.kron(2.0 * bits - 1, np.eye(SAMPLES_PER_SYMBOL)[0])
    reach = _FILTER_BITS * SAMPLES_PER_SYMBOL
    times = np.arange(-reach - 1, reach + 1) / SAMPLES_PER_SYMBOL - 0.5
    return np.cumsum(np.convolve(impulses, np.diff(_turned(times))))[reach:-reach]


def side_pulse_at(time: FloatArray) -> FloatArray:
    """Laurent's second pulse, in which the next bit has turned in place of the symbol's own."""
    return _laurent_pulse(time, [True, True, False, True, False, False])


def side_symbols(symbols: ComplexArray) -> ComplexArray:
    """What the second pulse carries at the time of each symbol."""
    side = np.zeros_like(symbols)
    side[1:-1] = symbols[:-2] * symbols[1:-1].conj() * symbols[2:]
    return side


def _turned(time: FloatArray) -> FloatArray:
    """How much of its turn a bit has made, so many bits after its middle: from 0 to 1."""
    spread = np.sqrt(np.log(2)) / (2 * np.pi * BT)
    edges = np.array([time + 0.5, time - 0.5]) / spread
    ramps = spread * (edges * ndtr(edges) + np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi))
    return ramps[0] - ramps[1]


def _laurent_pulse(time: FloatArray, taken: list[bool]) -> FloatArray:
    """A bit multiplies the signal by cos x ± j sin x, as x goes from 0 to 90°.

    Multiplied out, the signal has a term for each choice of sines among the bits. This is the
    term with the sines `taken` of the bits that lie around time 0.
    """
    middles = np.arange(len(taken)) - (len(taken) - 1) / 2
    angles = [np.pi / 2 * _turned(time - middle) for middle in middles]
    return np.prod([np.sin(x) if sine else np.cos(x) for x, sine in zip(angles, taken)], axis=0)


GMSK = Gmsk()
