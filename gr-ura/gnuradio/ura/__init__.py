"""GNU Radio blocks for massive unsourced random access."""

from gnuradio.ura.encoder import encoder
from gnuradio.ura.receiver import receiver
from gnuradio.ura.slotter import slotter
from gnuradio.ura.soapy_sink import soapy_sink
from gnuradio.ura.soapy_source import soapy_source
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
    "soapy_sink",
    "soapy_source",
    "transmitter",
]
