"""Cuts a stream of any chunk sizes into numbered frames."""

import numpy as np

from ura.numerics.arrays import ComplexArray


class Framer:
    """Frames follow each other from sample 0, or from wherever `restart` is called."""

    def __init__(self, antennas: int, length: int, wait_for_start: bool) -> None:
        self._shape = (antennas, length)
        self._samples: ComplexArray | None = None
        self._running = not wait_for_start
        self._announced = False
        self.number = 0
        """The number of the frame that is being filled."""
        self.filled = 0
        """Samples of it so far."""

    @property
    def missing(self) -> int:
        """Samples that would complete the frame."""
        return self._shape[1] - self.filled

    def restart(self, number: int | None = None) -> int | None:
        """Start a frame at the next sample, and return the number of one that this cuts short.

        Samples that no start announced are only a pause between frames, and use up no number.
        """
        cut = self.number if self._announced and self.filled else None
        if number is not None:
            self.number = number
        elif cut is not None:
            self.number += 1
        self.filled = 0
        self._running = self._announced = True
        return cut

    def add(self, samples: ComplexArray) -> tuple[int, ComplexArray] | None:
        """Append at most `missing` samples, and return the number and frame that they complete."""
        if not self._running:
            return None
        if self._samples is None:
            self._samples = np.empty(self._shape, np.complex64)
        self._samples[:, self.filled : self.filled + samples.shape[1]] = samples
        self.filled += samples.shape[1]
        if self.missing:
            return None
        complete = self.number, self._samples
        self._samples, self.filled, self._announced = None, 0, False
        self.number += 1
        return complete
