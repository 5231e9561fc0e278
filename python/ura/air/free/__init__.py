"""The free-running waveform: devices send when they like, with no beacon.

What is sent: `coding` turns a payload into symbols, and `burst_format` turns those into samples.

What is received: `free_stream` cuts the samples into overlapping `pieces`. The `piece_decoder`
keeps a `residual`, in which `chirp_search` finds preambles, `slot_reader` reads the bursts behind
them, and `subtraction` takes those out, until nothing new is found.
"""

from ura.air.free.free_stream import FreeStream, Packet
from ura.air.free.preamble_score import burst_strength, hears_bursts

__all__ = ["FreeStream", "Packet", "burst_strength", "hears_bursts"]
