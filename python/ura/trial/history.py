"""A trial over time, in memory that does not grow with it."""

import numpy as np

from ura.numerics.arrays import FloatArray

BINS = 256
HEARD, LOST, SNR_DB, FREQUENCY_OFFSET = range(4)


class History:
    """Sums for each device in at most `BINS` equal stretches of time, which double as it goes on.

    Attributes:
        bin_seconds: The length of a stretch. The first begins at 0 s.
        sums: For each device's number, (4, BINS) with the rows `HEARD` to `FREQUENCY_OFFSET`.
    """

    def __init__(self) -> None:
        self.bin_seconds = 1 / BINS
        self.sums: dict[int, FloatArray] = {}

    def reach(self, seconds: float) -> None:
        """Make the stretches long enough to cover this time."""
        while seconds >= BINS * self.bin_seconds:
            self.bin_seconds *= 2
            for sums in self.sums.values():
                sums[:, : BINS // 2] = sums[:, ::2] + sums[:, 1::2]
                sums[:, BINS // 2 :] = 0

    def add_heard(self, device: int, seconds: float, snr_db: float, offset: float) -> None:
        """Note a packet."""
        self.reach(seconds)
        if device not in self.sums:
            self.sums[device] = np.zeros((4, BINS), np.float32)
        self.sums[device][:, int(seconds / self.bin_seconds)] += 1, 0, snr_db, offset

    def add_lost(self, device: int, count: int, after: float, before: float) -> None:
        """Spread losses evenly between two packets. A negative count takes back the latest."""
        lost = self.sums[device][LOST]
        if count > 0:
            times = np.linspace(after, before, min(count, 16 * BINS) + 2)[1:-1]
            np.add.at(lost, (times / self.bin_seconds).astype(int), count / len(times))
        elif count < 0 and len(latest := np.flatnonzero(lost > 0)[-1:]):
            lost[latest] = np.maximum(lost[latest] + count, 0)
