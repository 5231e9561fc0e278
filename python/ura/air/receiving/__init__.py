"""The one receiver behind every way in: chunks of samples in, events out."""

from ura.air.chunks import Chunk as Chunk
from ura.air.decoders import Decoding as Decoding
from ura.air.faults import Fault as Fault
from ura.air.frame_stream import FrameResult as FrameResult
from ura.air.receiving.counts import Counts as Counts
from ura.air.receiving.events import Event as Event
from ura.air.receiving.events import Explanation as Explanation
from ura.air.receiving.events import Message as Message
from ura.air.receiving.events import messages_of as messages_of
from ura.air.receiving.receiver import Receiver as Receiver
from ura.air.receiving.receiver import warm_up as warm_up
from ura.air.receiving.rivals import Reading as Reading
