"""How long a transmitter still needs for the samples that it has taken."""

import math
import time

from ura import limits

BUFFERS_ON_THE_BUS = 4
"""A driver hands a few buffers on before they are sent, and no longer counts them as queued."""
RADIO_SECONDS = 0.1
"""What the radio's own buffers hold, at most."""


class Backlog:
    """Measures a queue that nobody reports: by how far the writes run ahead of the wall clock.

    It keeps the deepest that the queue has been, because a crystal that is a little slow would
    otherwise make a full queue look emptier by the hour.
    """

    def __init__(self, rate: float, buffer: int) -> None:
        """`buffer` is the samples in one of the driver's buffers."""
        self._rate = rate
        self._hidden = BUFFERS_ON_THE_BUS * buffer / rate + RADIO_SECONDS
        self._depth = self._deepest = 0.0
        self._written_at = -math.inf

    def add(self, count: int) -> None:
        """Note that the radio has just taken `count` samples."""
        now = time.monotonic()
        self._depth = max(self._depth - (now - self._written_at), 0.0) + count / self._rate
        self._deepest = min(
            max(self._deepest, self._depth), limits.MAX_RADIO_QUEUE_SAMPLES / self._rate
        )
        self._written_at = now

    def seconds(self) -> float:
        """The longest that it may still take until the last sample is on the air."""
        return max(self._written_at + self._deepest + self._hidden - time.monotonic(), 0.0)
