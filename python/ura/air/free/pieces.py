"""The overlapping pieces that a stream is cut into, and what comes out of one.

A piece answers for the bursts that start in its core. Each of its margins holds the longest burst.
"""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ura.air.free.conditioning import Hop
from ura.air.free.format.bpsk import BPSK
from ura.air.free.format.burst_format import Band
from ura.air.free.residual import Residual
from ura.air.free.search.chirp_search import HOP_SYMBOLS
from ura.numerics.arrays import ComplexArray
from ura.numerics.compiled import compiled

_spare, _SPARE_BYTES = threading.local(), 32 << 20

CORE_HOPS = 48
GUARD_HOPS = 2
"""Always searched on each side of the core, for the short bursts that overlap the core's."""
_LONGEST = BPSK.symbols_in(*BPSK.layout(BPSK.max_bytes))
MARGIN_HOPS = -(-_LONGEST // HOP_SYMBOLS) + GUARD_HOPS
_ECHO_SYMBOLS = 256.0
"""Equal codewords that come within this are one burst, whatever their carriers."""
_LEAST_SCALE = 1e-37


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


@contextmanager
def residual_of(hops: Sequence[Hop | None], oversampling: int) -> Iterator[Residual]:
    """The hops end to end, with an empty one before them and after them.

    The next one reuses its memory, since fresh pages can cost a tenth of a quiet piece's time.
    """
    antennas, size = next(hop for hop in hops if hop).samples.shape
    scale = max(_LEAST_SCALE, *(hop.peak for hop in hops if hop))
    count, memory = antennas * (len(hops) + 2) * size, vars(_spare).pop("memory", None)
    if memory is None or len(memory) < count:
        memory = np.empty(count, np.complex64)
    samples = memory[:count].reshape(antennas, -1, size)
    present = np.zeros(samples.shape[1:], bool)
    for number, hop in enumerate([None, *hops, None]):
        if hop:
            _place(hop.samples, 1 / scale, samples, number)
            present[number] = hop.present
        else:
            samples[:, number] = 0
    yield Residual(samples.reshape(antennas, -1), present.reshape(-1), oversampling, scale)
    if memory.nbytes <= _SPARE_BYTES:
        _spare.memory = memory


@compiled
def _place(hop: ComplexArray, gain: float, samples: ComplexArray, number: int) -> None:
    for antenna in range(len(hop)):
        parts, out = hop[antenna].view(np.float32), samples[antenna, number].view(np.float32)
        for n in range(len(parts)):
            out[n] = parts[n] * np.float32(gain)
