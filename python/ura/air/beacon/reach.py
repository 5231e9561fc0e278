"""Noticing devices that are later, or further off in frequency, than the receiver was told."""

import math
from dataclasses import dataclass

import numpy as np

from ura.bits import to_indices
from ura.codebooks import Codebook
from ura.codebooks.shifted import CELL, DELAY_STEP, FREQUENCY_STEP, ShiftedCodebook
from ura.detection.base import Detection
from ura.detection.screening import scan
from ura.frame import Frame
from ura.numerics.arrays import ComplexArray, FloatArray, IndexArray, power, row_energy
from ura.refinement.offsets import MAX_CYCLES, Offsets, codebook_within, floor_margin

FLOOR = 3e-5
"""The share of the slot's power that may be left besides the noise, with every device decoded."""
MOSTLY_LEFT = 0.1
"""If more than this share is left and a first look cannot say why, longer ones follow."""
NEAR_SYMBOLS = 8
"""How much later than told a first look goes."""
FALSE_ALARMS = 1e-6
"""Codewords that noise makes a look find."""
SURE = 4.0
"""Standard errors by which a lone codeword must be out of range."""
TURN_ERROR = 0.15
"""Radians a slot by which a message's frequency may be measured wrongly."""
# The Cramér-Rao bound at an SNR of 1, which is the same in symbols and in cycles a slot.
_UNIT_ERROR = 0.4
_MOST_CODEWORDS = 64


@dataclass
class Reach:
    """Weighs what one frame shows of its devices against what the receiver was told.

    Attributes:
        plain: The frame's codebook.
        limit: The longest delay that the receiver could be told of, in symbols.
        delay: The largest, in symbols, of any device that is clearly too late; else 0.
        frequency: The largest, in cycles a symbol, of any that is clearly too far off; else 0.
    """

    plain: Codebook
    told: Offsets
    limit: float
    delay: float = 0.0
    frequency: float = 0.0

    def study(self, frame: Frame, symbols: ComplexArray, quiet_power: float, total: float) -> None:
        """Take in the frame's messages, and search further only if they leave devices unexplained.

        Args:
            symbols: (antennas, frame_length) what the frame was decoded from.
            quiet_power, total: The noise, 0 if unknown, and all the power, per symbol and antenna.
        """
        scheme, told, length, left = frame.scheme, self.told, self.plain.length, frame.leftover
        self._see_delays(frame.timing_offsets, 0)
        kept = 0 if left is None else power(left).mean()
        troubled = (
            quiet_power > 0 and kept > floor_margin(len(frame.bits)) * quiet_power + FLOOR * total
        )
        if troubled and codebook_within(told, self.plain) is self.plain:
            # Users that turn too fast get each other's chunks, so their messages are no guide.
            for slot, found in zip(np.split(symbols.T, scheme.slots), frame.detections):
                self._see_cycles(*_cycles_within(slot, self.plain, found))
        else:
            self._see_cycles(frame.frequency_offsets * length, 0)
        if left is None or not troubled:
            return

        coded = to_indices(scheme.coded_bits(frame.bits), scheme.slot_bits)
        known = coded[:, scheme.slots // 2]
        earliest, near = -told.max_timing, min(told.max_delay + NEAR_SYMBOLS, self.limit)
        self._look(left, known, earliest, near, 0)
        clueless = kept > MOSTLY_LEFT * total and not (self.delay or self.frequency)
        if near < self.limit and (clueless or self.delay > near - NEAR_SYMBOLS / 2):
            self._look(left, known, near, self.limit, 0)
        if clueless or self.frequency * length > CELL / 2:
            self._look(left, known, earliest, told.max_delay + told.max_timing, MAX_CYCLES)

    def _look(
        self, slot: ComplexArray, known: IndexArray, first: float, last: float, cycles: float
    ) -> None:
        """Scan a slot for other codewords than the known, over these delays and frequencies."""
        plain = self.plain
        wider = ShiftedCodebook(plain, self.told.roll_off, (first, last), cycles / plain.length)
        found = scan(wider, (slot / abs(slot).max()).astype(np.complex64), known, glance=1)
        indices, energies = found.measured_above(FALSE_ALARMS, _MOST_CODEWORDS)
        snrs = (energies - found.mean) * plain.length
        delays, turns = wider.offsets(indices)
        errors = SURE * _UNIT_ERROR / np.sqrt(snrs)
        self._see_delays(delays, errors + DELAY_STEP / 2)
        self._see_cycles(turns / (2 * np.pi), errors + FREQUENCY_STEP / 2)

    def _see_delays(self, delays: FloatArray, errors: FloatArray | float) -> None:
        # The strongest path may be an echo, from the first half of their spread.
        told = self.told
        allowed = told.max_delay + told.max_timing + max(told.max_echo / 2, 0.5)
        self.delay = float(delays[delays - errors > allowed].max(initial=self.delay))

    def _see_cycles(self, cycles: FloatArray, errors: FloatArray | float) -> None:
        length = self.plain.length
        allowed = 1.25 * self.told.max_frequency * length + TURN_ERROR / (2 * np.pi)
        beyond = abs(cycles)[abs(cycles) - errors > allowed] / length
        self.frequency = float(beyond.max(initial=self.frequency))


def _cycles_within(
    slot: ComplexArray, plain: Codebook, found: Detection
) -> tuple[FloatArray, FloatArray]:
    """The cycles that each detected codeword turns within its slot, and their `SURE` errors."""
    words = plain.codewords(found.indices)
    residual: ComplexArray = slot - words.T @ found.channels
    times = (np.arange(plain.length) + 0.5) / plain.length - 0.5
    slopes = (words * times).conj() @ residual * (12 / max(plain.length - len(words), 1))
    energies = np.maximum(row_energy(found.channels), 1e-300)
    turns = (slopes * found.channels.conj()).sum(1).imag / energies
    # Along a strong user's channel, the residual is stronger than its mean over the antennas.
    noise = row_energy(found.channels.conj() @ residual.T) / energies
    snrs = energies * max(plain.length - len(words), 1) ** 2 / np.maximum(noise, 1e-300)
    return turns / (2 * np.pi), SURE * _UNIT_ERROR / np.sqrt(snrs)


def round_up(value: float) -> float:
    """To two digits."""
    digits = 1 - math.floor(math.log10(value))
    return round(math.ceil(value * 10.0**digits) / 10.0**digits, digits)
