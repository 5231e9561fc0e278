"""Cuts a stream of any chunk sizes into numbered frames."""

from collections.abc import Iterator

import numpy as np

from ura import limits
from ura.numerics.arrays import ComplexArray


class Framer:
    """Frames follow each other from sample 0, or from wherever `restart` is called.

    Attributes:
        number: Of the frame that is being filled.
        filled: Samples of it so far.
    """

    def __init__(self, antennas: int, length: int, wait_for_start: bool = False) -> None:
        self._shape = (limits.check_antennas(antennas, length), length)
        self._samples: ComplexArray | None = None
        self._running, self._announced = not wait_for_start, False
        self.number = self.filled = 0

    @property
    def missing(self) -> int:
        """Samples that would complete the frame."""
        return self._shape[1] - self.filled

    @property
    def rest(self) -> ComplexArray:
        """The (antennas, filled) samples of the frame that is being filled."""
        empty = np.zeros((self._shape[0], 0), np.complex64)
        return empty if self._samples is None else self._samples[:, : self.filled]

    def restart(self, number: int | None = None) -> int | None:
        """Start a frame at the next sample, and return the number of one that this cuts short.

        Samples that no start announced are only a pause between frames, and use up no number.
        """
        cut = self.number if self._announced and self.filled else None
        self.number = self.number + (cut is not None) if number is None else number
        self.filled = 0
        self._running = self._announced = True
        return cut

    def interrupt(self) -> int | None:
        """Wait for a `restart`, and return the number of a frame that this cuts short."""
        cut = self.number if self.filled else None
        self.number += cut is not None
        self.filled, self._running = 0, False
        return cut

    def add(self, samples: ComplexArray) -> Iterator[tuple[int, ComplexArray, int]]:
        """Yield each frame that these complete: its number, its samples, and how many are left."""
        while self._running and samples.shape[1]:
            if self._samples is None:
                self._samples = np.empty(self._shape, np.complex64)
            part, samples = samples[:, : self.missing], samples[:, self.missing :]
            self._samples[:, self.filled : self.filled + part.shape[1]] = part
            self.filled += part.shape[1]
            if not self.missing:
                frame, self._samples, self.filled, self._announced = self._samples, None, 0, False
                self.number += 1
                yield self.number - 1, frame, samples.shape[1]
