"""GNU Radio blocks for massive unsourced random access."""

from gnuradio.ura.encoder import encoder
from gnuradio.ura.receiver import receiver
from gnuradio.ura.slotter import slotter
from gnuradio.ura.transmitter import transmitter

from ura import Scheme, __version__
from ura.baseline import TreeScheme

__all__ = [
    "Scheme",
    "TreeScheme",
    "__version__",
    "encoder",
    "receiver",
    "slotter",
    "transmitter",
]
