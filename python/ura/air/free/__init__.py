"""The free-running waveform: devices send when they like, with no beacon.

`format/` says what is sent. To receive, `free_stream` cuts the samples into overlapping `pieces`,
and the `piece_decoder` keeps a `residual` of each, without the `interference/`. There `search/`
finds preambles, `reading/` decodes the bursts behind them, and `cancelling/` takes those out,
until nothing new is found.
"""

from ura.air.free.free_stream import FreeStream
from ura.air.free.pieces import Packet

__all__ = ["FreeStream", "Packet"]
