"""Radios: behind a TCP server, or through SoapySDR, which is imported only when one is opened.

Only the driver that the user names looks for a radio. Some search the network as they do so.
"""

from ura.radio.base import Chunk as Chunk
from ura.radio.reconnecting import Reconnecting as Reconnecting
from ura.radio.reconnecting import open_source as open_source
from ura.radio.settings import Settings as Settings
from ura.radio.sink import Sink as Sink
from ura.radio.source import Source as Source
from ura.radio.stream import drivers as drivers
