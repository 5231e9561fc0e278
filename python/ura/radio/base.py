"""What every open radio has, whichever way its samples go and whatever carries them."""

import dataclasses
import logging
from typing import Any, TypeVar

from ura.air.faults import Fault, Warn, Warner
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
        self._warner = Warner(self._warn)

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
        raise NotImplementedError

    def _apply(self, name: str, settings: Settings) -> None:
        """Give the radio that one of these settings."""
        raise NotImplementedError

    def _warn_once(self, cause: str, text: str) -> None:
        self._warner(Fault(cause, text))
