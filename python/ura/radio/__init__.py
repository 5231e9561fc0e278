"""Radios, through SoapySDR. It is imported only when a radio is opened, and never discovers any."""

from ura.radio.settings import Settings
from ura.radio.sink import Sink
from ura.radio.source import Chunk, Source
from ura.radio.stream import drivers

__all__ = ["Chunk", "Settings", "Sink", "Source", "drivers"]
