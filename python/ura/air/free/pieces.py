"""The overlapping pieces that a stream is cut into, and what comes out of one.

A piece answers for the bursts that start in its core. Each of its margins holds the longest burst.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.air.free import coding
from ura.air.free.burst_format import Band
from ura.air.free.chirp_search import (
    HOP_SYMBOLS,
)
from ura.air.free.conditioning import Hop
from ura.air.free.residual import Residual
from ura.numerics.arrays import ComplexArray

CORE_HOPS = 48
GUARD_HOPS = 2
"""Always searched on each side of the core, for the short bursts that overlap the core's."""
_LONGEST = coding.symbols_in(coding.slots_for(limits.MAX_BURST_BYTES))
MARGIN_HOPS = -(-_LONGEST // HOP_SYMBOLS) + GUARD_HOPS
# Equal codewords are one burst if they come within the first number of symbols, or within the
# second and on one carrier, as a far echo does.
SAME_TIME, _ECHO_TIME = 4.0, 256.0
_SAME_FREQUENCY = 0.002


@dataclass(frozen=True, eq=False)
class Piece:
    """Hops from `first` on, None where the radio gave nothing, and those that are the core."""

    band: Band
    first: int
    hops: Sequence[Hop | None]
    core: range


@dataclass(frozen=True, eq=False)
class Heard:
    """A decoded burst.

    Attributes:
        hop, time: Its first symbol peaks `time` symbols after the start of that hop.
        frequency: Its carrier offset, in cycles a symbol.
        snr: For a symbol on one antenna, as a ratio.
        channel: (antennas,) gains for symbols of magnitude 1.
    """

    payload: bytes
    indices: list[int]
    hop: int
    time: float
    frequency: float
    snr: float
    channel: ComplexArray

    def repeats(self, other: "Heard") -> bool:
        """Whether the two are one burst."""
        apart = abs((self.hop - other.hop) * HOP_SYMBOLS + self.time - other.time)
        echo = apart < _ECHO_TIME and abs(self.frequency - other.frequency) < _SAME_FREQUENCY
        return self.indices == other.indices and (apart < SAME_TIME or echo)


def residual_of(hops: Sequence[Hop | None], oversampling: int) -> Residual:
    """The hops end to end, with an empty one before them and after them."""
    antennas, size = next(hop for hop in hops if hop).samples.shape
    samples = np.zeros((antennas, len(hops) + 2, size), np.complex64)
    present = np.zeros(samples.shape[1:], bool)
    for number, hop in enumerate(hops, 1):
        if hop:
            samples[:, number], present[number] = hop.samples, hop.present
    return Residual(samples.reshape(antennas, -1), present.reshape(-1), oversampling)
