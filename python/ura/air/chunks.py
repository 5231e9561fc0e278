"""What every source gives the receiver, and how it goes through a front end."""

from dataclasses import dataclass

from ura.dsp.front_end import FrontEnd
from ura.numerics.arrays import ComplexArray


@dataclass(frozen=True, eq=False)
class Chunk:
    """The samples of one read.

    Attributes:
        samples: (channels, n) complex64. A radio's full scale is 1.
        time_ns: The radio's time at the first sample, or None if it gives none that can be used.
        lost: Samples missing just before these: 0, their number, or None if it is unknown.
        arrival: When the last sample reached this computer, in seconds since the epoch. The time
            that it then waited for the caller does not count.
        utc: When the first sample was taken, likewise, where a recording states it.
        starts_frame: Whether the first sample is marked as the first of a bare frame.
        frame: That frame's number, if the mark gives one.
    """

    samples: ComplexArray
    time_ns: int | None = None
    lost: int | None = 0
    arrival: float | None = None
    utc: float | None = None
    starts_frame: bool = False
    frame: int | None = None


class Conversion:
    """Takes chunks through a front end, and keeps their gaps and times true behind it.

    A chunk with no samples comes out only for one that went in. None as the front end, or one that
    is idle, passes every chunk on as it is.
    """

    def __init__(self, front_end: FrontEnd | None) -> None:
        self._front_end = None if front_end is None or front_end.idle else front_end
        self.idle = self._front_end is None
        self._lost: int | None = 0
        self._time_ns: int | None = None
        self._arrival: float | None = None
        self._utc: float | None = None

    def push(self, chunk: Chunk) -> list[Chunk]:
        """The chunks that are ready at the new rate."""
        if (front_end := self._front_end) is None:
            return [chunk]
        chunks = []
        if chunk.lost != 0:
            chunks = self.flush()
            lost = front_end.gap(chunk.lost)
            self._lost = None if lost is None or self._lost is None else self._lost + lost
        lag = front_end.next_output / front_end.radio_rate
        self._time_ns = None if chunk.time_ns is None else chunk.time_ns + round(lag * 1e9)
        self._utc = self._utc if chunk.utc is None else chunk.utc + lag
        self._arrival, samples = chunk.arrival, front_end.push(chunk.samples)
        if samples.size or not chunk.samples.size:
            chunks.append(self._chunk(samples, front_end.sample_rate))
        return chunks

    def flush(self) -> list[Chunk]:
        """What the filter holds back, for an input that has ended, or pauses and may go on."""
        if self._front_end and (samples := self._front_end.flush()).size:
            return [self._chunk(samples, self._front_end.sample_rate)]
        return []

    def _chunk(self, samples: ComplexArray, rate: float) -> Chunk:
        chunk = Chunk(samples, self._time_ns, self._lost, self._arrival, self._utc)
        self._lost, self._utc = 0, None
        if self._time_ns is not None:
            self._time_ns += round(samples.shape[1] / rate * 1e9)
        return chunk
