"""A trial over time, in memory that does not grow with it."""

import math
from array import array

import numpy as np

from ura.numerics.arrays import FloatArray
from ura.trial.counting import Reception

BINS = 256
HEARD, LOST, SNR_DB, FREQUENCY_OFFSET = range(4)
MOST_DEVICES = 4096
"""With sums of their own. Any more share those of `THE_REST`."""
THE_REST = -1


class History:
    """Sums for each device in `BINS` equal stretches of time, which double as it goes on.

    Attributes:
        start, bin_seconds: When the first stretch begins, and the length of each.
    """

    def __init__(self, start: float) -> None:
        self.start, self.bin_seconds = start, 1 / BINS
        self._sums: dict[int, array[float]] = {}  # NumPy is slow to add single numbers.

    def reach(self, seconds: float) -> None:
        """Make the stretches long enough to cover this time."""
        while not 0 <= (seconds - self.start) / self.bin_seconds < BINS:
            earlier = seconds < self.start
            self.start -= earlier * BINS * self.bin_seconds
            self.bin_seconds *= 2
            for sums in map(_view, self._sums.values()):
                joined = sums[::2] + sums[1::2]
                sums[:] = 0
                sums[earlier * BINS // 2 :][: BINS // 2] = joined

    def add(self, device: int, packet: Reception, seconds: float, lost: int, since: float) -> None:
        """Note a packet, and spread losses back to `since`. A negative count takes some back."""
        if (sums := self._sums.get(device)) is None:
            owner = device if len(self._sums) < MOST_DEVICES else THE_REST
            sums = self._sums.setdefault(owner, array("f", bytes(16 * BINS)))
        end = (seconds - self.start) / self.bin_seconds
        place, offset = 4 * int(end), packet.frequency_offset
        sums[place + HEARD] += 1
        sums[place + SNR_DB] += math.nan if packet.snr_db is None else packet.snr_db
        sums[place + FREQUENCY_OFFSET] += math.nan if offset is None else offset
        if not lost:
            return
        begin = (since - self.start) / self.bin_seconds
        if lost < 0 or begin >= int(end):
            sums[place + LOST] += lost
        else:
            times = np.linspace(begin, end, min(lost, 16 * BINS) + 2)[1:-1]
            np.add.at(_view(sums)[:, LOST], times.astype(int), lost / len(times))

    def sums(self) -> dict[int, FloatArray]:
        """For each device's number, (4, BINS) with the rows `HEARD` to `FREQUENCY_OFFSET`."""
        copies = {device: _view(sums).T.copy() for device, sums in self._sums.items()}
        for sums in copies.values():  # What was taken back comes off the losses just before.
            total = np.minimum.accumulate(np.cumsum(sums[LOST])[::-1])[::-1]
            sums[LOST] = np.diff(np.maximum(total, 0), prepend=0)
        return copies


def _view(sums: "array[float]") -> FloatArray:
    return np.frombuffer(sums, np.float32).reshape(BINS, 4)
