"""The overlapping pieces that a stream is cut into, and what comes out of one.

A piece answers for the bursts that start in its core. Each of its margins holds the longest burst.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from ura.air.free.conditioning import HOP_SYMBOLS, Hop
from ura.air.free.format.bpsk import BPSK
from ura.air.free.format.burst_format import BurstFormat
from ura.numerics.arrays import ComplexArray

CORE_HOPS = 48
GUARD_HOPS = 2
"""The short bursts that overlap the core's lie within so many hops of it."""
_LONGEST = BPSK.symbols_in(*BPSK.layout(BPSK.max_bytes))
MARGIN_HOPS = -(-_LONGEST // HOP_SYMBOLS) + GUARD_HOPS
_ECHO_SAMPLES = 1024
"""Equal codewords that come within this are one burst, whatever their carriers."""


@dataclass(frozen=True, eq=False)
class Piece:
    """Hops from `first` on, None where the radio gave nothing, and those that are the core."""

    waveform: BurstFormat
    first: int
    hops: Sequence[Hop | None]
    core: range


@dataclass(frozen=True, eq=False)
class Packet:
    """One burst whose check held.

    Attributes:
        payload: The bytes that were sent.
        start: The sample at which the burst began, after its wait.
        frequency_offset: Of its carrier from the receiver's, in Hz.
        snr_db: For a symbol on one antenna, against the noise and whatever was not cancelled.
        channel: (antennas,) complex gains from the samples of `burst` to the received ones.
        utc: When it began, in seconds since the epoch, if the source of the samples tells.
        nonce: The number that the sender drew for this burst, which tells it from its others.
    """

    payload: bytes
    start: int
    frequency_offset: float
    snr_db: float
    channel: ComplexArray
    utc: float | None = None
    nonce: int = 0


@dataclass(frozen=True, eq=False)
class Decoded:
    """What a piece's core held.

    Attributes:
        packets: Those that start in the core or just before it, earliest first.
        mirrored: Those of them whose spectrum was. They are described as they arrived.
        taken: The blocks in which a neighbour was suppressed, counted from the stream's start.
        overloaded: Likewise, those in which more bursts overlapped than could be told apart.
    """

    packets: Sequence[Packet] = ()
    mirrored: Collection[Packet] = ()
    taken: Sequence[int] = ()
    overloaded: Sequence[int] = ()


class Recent:
    """The bursts that have been heard lately, so that none is given twice."""

    def __init__(self) -> None:
        self._starts: dict[tuple[bytes, int], list[int]] = {}

    def new(self, packets: Iterable[Packet]) -> list[Packet]:
        """Those that repeat no earlier one. They are remembered."""
        fresh = []
        for packet in packets:
            starts = self._starts.setdefault((packet.payload, packet.nonce), [])
            if all(abs(packet.start - start) >= _ECHO_SAMPLES for start in starts):
                starts.append(packet.start)
                fresh.append(packet)
        return fresh

    def forget(self, sample: int) -> None:
        """The bursts that began before this."""
        self._starts = {
            sent: later
            for sent, starts in self._starts.items()
            if (later := [start for start in starts if start >= sample])
        }
