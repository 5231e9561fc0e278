"""How late and how far off in frequency the receiver is told that users may be."""

from dataclasses import dataclass
from functools import lru_cache

from ura import limits
from ura.codebooks import Codebook
from ura.codebooks.shifted import ShiftedCodebook

PLAIN_CYCLES = 0.1
"""Up to so many cycles a slot, a frequency offset leaks under 4% of a codeword."""
MAX_CYCLES = 2.0
"""Cycles a slot past which scans do not look, whatever they are told."""


@dataclass(frozen=True)
class Offsets:
    """Tells the receiver that its samples are matched-filter output from imperfect radios.

    Attributes:
        roll_off: Of the root-raised-cosine pulses.
        max_timing: The most that a user is early or late, in symbols (samples of the input).
        max_frequency: Largest carrier offset of a user, in cycles a symbol.
        max_delay: How much later still a user may be, in symbols: the round trip to the furthest.
        max_echo: How long after a user its last echo may come, in symbols.
        noise_share: The share of the samples' power that is noise, if that was measured while
            nobody sent. Cancelling can stop once no more is left.
    """

    roll_off: float
    max_timing: float
    max_frequency: float
    max_delay: float = 0.0
    max_echo: float = 1.0
    noise_share: float = 0.0

    def __post_init__(self) -> None:
        limits.real_number("roll_off", self.roll_off, 0, 1)
        limits.real_number("max_timing", self.max_timing, 0)
        limits.real_number("max_frequency", self.max_frequency, 0, 0.5)
        limits.real_number("max_delay", self.max_delay, 0, limits.MAX_DELAY_SYMBOLS)
        limits.real_number("max_echo", self.max_echo, 0, limits.MAX_DELAY_SYMBOLS)
        limits.real_number("noise_share", self.noise_share, 0, 1)


def floor_margin(users: int) -> float:
    """The factor over the noise of silence at which so many users count as cancelled.

    Each decibel costs a crowd as much time as the one before, and the last three seldom matter.
    """
    return 1.3 + min(users / 150, 1)


def codebook_within(offsets: Offsets | None, plain: Codebook) -> Codebook:
    """The codebook to search with: the plain one, unless the offsets could hide a codeword."""
    if not offsets:
        return plain
    frequency = min(offsets.max_frequency, MAX_CYCLES / plain.length)
    if not offsets.max_delay and frequency * plain.length <= PLAIN_CYCLES:
        return plain
    # Each frame's range of frequencies differs a little, and rounding lets them share the tables.
    cycles = round(frequency * plain.length, 2)
    return _shifted(plain, offsets.roll_off, min(offsets.max_timing, 1), offsets.max_delay, cycles)


@lru_cache(maxsize=8)
def _shifted(
    plain: Codebook, roll_off: float, timing: float, delay: float, cycles: float
) -> ShiftedCodebook:
    return ShiftedCodebook(plain, roll_off, (-timing, delay + timing), cycles / plain.length)
