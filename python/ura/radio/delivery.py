"""From the samples that a radio gives to those that the caller asked for."""

from collections import deque

from ura.air.chunks import Chunk, Conversion
from ura.air.faults import Warn
from ura.air.levels import CLIPPING, LevelWatch
from ura.dsp.front_end import FrontEnd
from ura.radio.base import Radio
from ura.radio.settings import Settings


class Delivery(Radio):
    """The base of every source. Subclasses write `read_raw`, `_apply` and `close`.

    Attributes:
        overflows: How often the radio has lost samples that were not read in time.
        watches_clipping: Whether `read` warns of clipping that its filter would hide.
    """

    def __init__(self, settings: Settings, warn: Warn | None) -> None:
        super().__init__(settings, warn)
        self.overflows, self.watches_clipping = 0, True
        self._conversion: Conversion | None = None
        self._levels = LevelWatch(1.0)
        self._ready: deque[Chunk] = deque()

    def read_raw(self) -> Chunk | None:
        """Like `read`, but at `radio_rate` and around the radio's own centre."""
        raise NotImplementedError

    def read(self) -> Chunk | None:
        """The next samples, or None if none came within a tenth of a second.

        They are at `settings.sample_rate`, with the signal in their centre.

        Raises:
            UraError: The radio has failed, or has been silent for `settings.timeout`.
        """
        if not self._ready and (raw := self.read_raw()):
            if self._conversion is None:
                wanted, channels = self.settings, len(raw.samples)
                tuning = self.radio_rate, wanted.sample_rate, wanted.width, wanted.shift
                self._conversion = Conversion(FrontEnd(channels, *tuning))
            self._ready.extend(self._conversion.push(raw))
            if self.watches_clipping and not self._conversion.idle:
                faults = self._levels.push(raw.samples)
                self._warner.tell(fault for fault in faults if fault.cause == CLIPPING)
        return self._ready.popleft() if self._ready else None
