"""The overlapping pieces that a stream is cut into, and what comes out of one.

A piece answers for the bursts that start in its core. Each of its margins holds the longest burst.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ura.air.free.conditioning import HOP_SYMBOLS, Hop
from ura.air.free.format.bpsk import BPSK
from ura.air.free.format.burst_format import Band
from ura.numerics.arrays import ComplexArray

CORE_HOPS = 48
GUARD_HOPS = 2
"""The short bursts that overlap the core's lie within so many hops of it."""
_LONGEST = BPSK.symbols_in(*BPSK.layout(BPSK.max_bytes))
MARGIN_HOPS = -(-_LONGEST // HOP_SYMBOLS) + GUARD_HOPS
_ECHO_SYMBOLS = 256.0
"""Equal codewords that come within this are one burst, whatever their carriers."""


@dataclass(frozen=True, eq=False)
class Piece:
    """Hops from `first` on, None where the radio gave nothing, and those that are the core."""

    band: Band
    first: int
    hops: Sequence[Hop | None]
    core: range


@dataclass(frozen=True, eq=False)
class Arrival:
    """A decoded burst.

    Attributes:
        hop, time: Its first symbol peaks `time` symbols after the start of that hop.
        frequency: Its carrier offset, in cycles a symbol.
        snr: For a symbol on one antenna, as a ratio.
        channel: (antennas,) gains for symbols of magnitude 1.
        mirrored: Whether its spectrum was. The other attributes are as it arrived.
    """

    payload: bytes
    indices: list[int]
    hop: int
    time: float
    frequency: float
    snr: float
    channel: ComplexArray
    mirrored: bool

    def repeats(self, other: "Arrival") -> bool:
        """Whether two with the same codewords are one burst."""
        return abs((self.hop - other.hop) * HOP_SYMBOLS + self.time - other.time) < _ECHO_SYMBOLS


@dataclass(frozen=True, eq=False)
class Decoded:
    """What a piece's core held.

    Attributes:
        bursts: Those that start in the core or just before it, earliest first.
        taken: The blocks in which a neighbour was suppressed, counted from the stream's start.
        overloaded: Likewise, those in which more bursts overlapped than could be told apart.
    """

    bursts: Sequence[Arrival] = ()
    taken: Sequence[int] = ()
    overloaded: Sequence[int] = ()


class Recent:
    """The bursts that have been heard lately, so that none is given twice."""

    def __init__(self) -> None:
        self._by_codewords: dict[tuple[int, ...], list[Arrival]] = {}

    def new(self, bursts: Iterable[Arrival]) -> list[Arrival]:
        """Those that repeat no earlier one. They are remembered."""
        fresh = []
        for burst in bursts:
            alike = self._by_codewords.setdefault(tuple(burst.indices), [])
            if not any(map(burst.repeats, alike)):
                alike.append(burst)
                fresh.append(burst)
        return fresh

    def forget(self, hop: int) -> None:
        """The bursts of pieces that began before this hop."""
        self._by_codewords = {
            indices: later
            for indices, alike in self._by_codewords.items()
            if (later := [burst for burst in alike if burst.hop >= hop])
        }
