"""The one receiver behind every way in: chunks of samples in, events out."""

from ura.air.chunks import Chunk
from ura.air.decoders import Decoding
from ura.air.faults import Fault
from ura.air.frame_stream import FrameResult
from ura.air.receiving.counts import Counts
from ura.air.receiving.events import Event, Explanation, Message, messages_of
from ura.air.receiving.readings import Reading
from ura.air.receiving.receiver import Receiver
from ura.air.receiving.warm_up import warm_up

__all__ = [
    "Chunk",
    "Counts",
    "Decoding",
    "Event",
    "Explanation",
    "Fault",
    "FrameResult",
    "Message",
    "Reading",
    "Receiver",
    "messages_of",
    "warm_up",
]
