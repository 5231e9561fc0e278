"""Telling from its channel whether a sender has been at a place before."""

from array import array

import numpy as np

from ura.errors import UraError
from ura.numerics.arrays import ComplexArray, power

_FALSE_MERGES = 1e-7
"""The chance that the Rayleigh channels of two places pass for one."""
_ALIKE = 0.8, 0.99
"""Limits to the squared correlation from which two channels are one. A place that is measured again
should pass the first, and cannot be asked to pass more than the second."""
_FLOOR_PERCENTILE = 20
"""Of the noise beside a recording's messages. Neighbours and strong senders raise the rest."""


class Places:
    """Channels that differ only by a complex gain come from one place.

    Attributes:
        channels: The first that was heard from each. One antenna cannot tell places apart, so then
            all are kept. Those of ended recordings are scaled for noise of unit power.
    """

    def __init__(self, antennas: int) -> None:
        self.channels: list[ComplexArray] = []
        self._directions = np.zeros((64, antennas), np.complex64)
        self._alike = np.clip(1 - _FALSE_MERGES ** (1 / max(antennas - 1, 1)), *_ALIKE)
        self._noises, self._scaled = array("d"), 0

    def add(self, channel: ComplexArray, snr_db: float) -> int:
        """Take a message's (antennas,) channel, and return the number of its place."""
        count, level = len(self.channels), float(power(channel.astype(complex)).mean())
        self._noises.append(level / 10 ** (snr_db / 10))
        if len(channel) == 1:
            self.channels.append(channel)
            return 0
        direction = (channel / np.sqrt(level * len(channel))).astype(np.complex64)
        likeness = power(self._directions[:count] @ direction.conj())
        if likeness.max(initial=0) > self._alike:
            return int(likeness.argmax())
        if count == len(self._directions):
            self._directions = np.vstack([self._directions, self._directions])
        self._directions[count] = direction
        self.channels.append(channel)
        return count

    def vectors(self, name: object) -> ComplexArray:
        """The (places, antennas) channels that were heard in the file of this name."""
        if not self.channels:
            raise UraError(f"{name} holds no message, and so no channel")
        return np.array(self.channels)

    def end_recording(self) -> float:
        """The next may have another gain. This returns the noise floor of the one that ends."""
        floor = float(np.percentile(self._noises or 1.0, _FLOOR_PERCENTILE))
        self.channels[self._scaled :] = (h / floor**0.5 for h in self.channels[self._scaled :])
        self._noises, self._scaled = array("d"), len(self.channels)
        return floor
