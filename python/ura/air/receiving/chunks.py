"""What every source gives the receiver."""

from dataclasses import dataclass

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
