"""Radios: behind a TCP server, or through SoapySDR, which is imported only when one is opened.

Only the driver that the user names looks for a radio. Some search the network as they do so.
"""

from ura.radio.delivery import Chunk
from ura.radio.opening import open_source
from ura.radio.reconnecting import Reconnecting
from ura.radio.settings import Settings
from ura.radio.sink import Sink
from ura.radio.source import Source
from ura.radio.stream import drivers

__all__ = ["Chunk", "Reconnecting", "Settings", "Sink", "Source", "drivers", "open_source"]
