"""Noticing devices that are later, or further off in frequency, than the receiver was told."""

import math
from collections.abc import Iterator

import numpy as np

from ura.codebooks import Codebook
from ura.codebooks.shifted import DELAY_STEP, FREQUENCY_STEP, ShiftedCodebook
from ura.detection.screening import scan
from ura.frame import Frame
from ura.numerics.arrays import ComplexArray, FloatArray, power
from ura.refinement.offsets import MAX_CYCLES, Offsets

LEFTOVER = 1.3
"""A slot that keeps this many times the power of the quiet before it still holds devices."""
NEAR_SYMBOLS = 8
"""How much later than told a first look goes. Only a frame that calls for it gets a longer one."""
FALSE_ALARMS = 1e-3
"""Codewords that noise makes a look find."""
SURE = 4.0
"""Standard errors by which a lone codeword's shift must be out of range."""
TURN_SLACK = 0.15
"""Radians a slot by which a message's frequency may be measured wrongly."""
_MOST_CODEWORDS = 64


def shortfall(
    frame: Frame, plain: Codebook, told: Offsets, limit: float, quiet_power: float
) -> tuple[float, float]:
    """The largest delay and frequency of any device that is clearly out of range; else 0.

    Args:
        limit: The longest delay that the receiver could be told of, in symbols.
        quiet_power: The noise per symbol and antenna; 0 if unknown.

    Returns:
        Symbols, and cycles a symbol.
    """
    # The strongest path may be an echo from the first half of their spread.
    latest = told.max_delay + told.max_timing + max(told.max_echo / 2, 0.5)
    fastest = 1.25 * told.max_frequency + TURN_SLACK / (2 * np.pi * plain.length)
    delay = _largest(frame.timing_offsets, 0, latest)
    frequency = _largest(abs(frame.frequency_offsets), 0, fastest)
    if frame.leftover is None or not 0 < LEFTOVER * quiet_power < power(frame.leftover).mean():
        return delay, frequency

    def looks() -> Iterator[tuple[float, float, float]]:
        near = min(told.max_delay + NEAR_SYMBOLS, limit)
        yield -told.max_timing, near, 0.0
        if near < limit and (delay > near - NEAR_SYMBOLS / 2 or not (len(frame.bits) or delay)):
            yield near, limit, 0.0
        if frequency or not (len(frame.bits) or delay):
            yield -told.max_timing, told.max_delay + told.max_timing, MAX_CYCLES / plain.length

    for first, last, off in looks():
        wider = ShiftedCodebook(plain, told.roll_off, (first, last), off)
        delays, cycles, snrs = _survey(wider, frame.leftover)
        # These are the Cramér-Rao bounds, and half a step of the grid.
        late = SURE * 0.4 / np.sqrt(snrs) + DELAY_STEP / 2
        fast = (SURE * 0.4 / np.sqrt(snrs) + FREQUENCY_STEP / 2) / plain.length
        delay = max(delay, _largest(delays, late, latest))
        frequency = max(frequency, _largest(abs(cycles) / plain.length, fast, fastest))
    return delay, frequency


def _largest(values: FloatArray, errors: FloatArray | float, allowed: float) -> float:
    """The largest of the values that pass `allowed` by more than their errors, or 0."""
    return float(values[values - errors > allowed].max(initial=0))


def _survey(
    codebook: ShiftedCodebook, slot: ComplexArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The delay, cycles a slot and total SNR of the codewords that stand out in a slot."""
    slot = (slot / abs(slot).max()).astype(np.complex64)
    found = scan(codebook, slot, np.zeros(0, np.intp), glance=1)
    indices = found.above(FALSE_ALARMS, _MOST_CODEWORDS)
    delays, turns = codebook.offsets(indices)
    shares = found.energies[indices % codebook.size]
    return delays, turns / (2 * np.pi), (shares - found.energies.mean()) * codebook.length


def round_up(value: float) -> float:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / unit) * unit
