"""What every open radio has, and how a source turns its samples into those that were asked for."""

import dataclasses
import logging
from collections import deque
from contextlib import ExitStack
from typing import Any, TypeVar

from ura.air.chunks import Chunk, Conversion
from ura.air.faults import Fault, Warn, Warner
from ura.air.levels import CLIPPING, LevelWatch
from ura.dsp.front_end import FrontEnd
from ura.errors import UraError
from ura.radio.settings import Settings

AnyRadio = TypeVar("AnyRadio", bound="Radio")

WAIT_SECONDS = 0.1
"""How long one read may block, so that a request to stop is soon noticed."""
READ_SECONDS = 0.01
"""Of samples in a read: enough to make Python's cost small, and short against a beacon's period."""


class RadioAbsent(UraError):
    """The radio is not there or does not answer. Unlike a wrong setting, that may pass."""


class Radio:
    """One direction of an open radio. Close it, or use it in a `with` statement.

    Attributes:
        settings: As they were given, with any changes, and the channels that were opened.
        radio_rate: The rate that the radio runs at. Callers see `settings.sample_rate`.
    """

    def __init__(self, settings: Settings, warn: Warn | None) -> None:
        self.settings, self.radio_rate = settings, 0.0
        self._warn = warn or logging.getLogger("ura.radio").warning
        self._warner, self._closing = Warner(self._warn), ExitStack()

    def __enter__(self: AnyRadio) -> AnyRadio:
        return self

    def __exit__(self, failure: object, *details: object) -> None:
        self.close()

    def change(self, name: str, value: Any) -> None:
        """Change the setting "gain" or "frequency", from any thread, unless the radio refuses."""
        changed = dataclasses.replace(self.settings, **{name: value})
        self._apply(name, changed)
        self.settings = changed

    def close(self) -> None:
        """Let go of the radio, even one that is gone. A second call does nothing."""
        self._closing.close()

    def _apply(self, name: str, settings: Settings) -> None:
        """Give the radio that one of these settings."""
        raise NotImplementedError

    def _warn_once(self, cause: str, text: str) -> None:
        self._warner(Fault(cause, text))


class Delivery(Radio):
    """The base of every source. Subclasses write `read_raw` and `_apply`, and fill `_closing`.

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
