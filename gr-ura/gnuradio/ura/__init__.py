"""GNU Radio blocks for massive unsourced random access.

The library's own names are here too, so `from gnuradio import ura` is all that a flowgraph needs.
"""

from gnuradio.ura.air_channel import air_channel
from gnuradio.ura.air_receiver import air_receiver
from gnuradio.ura.beacon_source import beacon_source
from gnuradio.ura.bench_transmitter import bench_transmitter
from gnuradio.ura.cell_device import cell_device
from gnuradio.ura.cell_source import cell_source
from gnuradio.ura.channel import channel
from gnuradio.ura.crowd_source import crowd_source
from gnuradio.ura.device_display import device_display
from gnuradio.ura.display import display
from gnuradio.ura.encoder import encoder
from gnuradio.ura.free_receiver import free_receiver
from gnuradio.ura.free_transmitter import free_transmitter
from gnuradio.ura.kraken_source import kraken_source
from gnuradio.ura.packet_display import packet_display
from gnuradio.ura.packet_joiner import packet_joiner
from gnuradio.ura.packet_splitter import packet_splitter
from gnuradio.ura.receiver import receiver
from gnuradio.ura.scoreboard import scoreboard
from gnuradio.ura.sigmf_sink import sigmf_sink
from gnuradio.ura.sigmf_source import sigmf_source
from gnuradio.ura.slotter import slotter
from gnuradio.ura.soapy_sink import soapy_sink
from gnuradio.ura.soapy_source import soapy_source
from gnuradio.ura.status_display import status_display
from gnuradio.ura.text_sink import text_sink
from gnuradio.ura.text_to_message import text_to_message
from gnuradio.ura.transmitter import transmitter

from ura import (
    AntennaArray,
    Frame,
    Offsets,
    Scheme,
    Score,
    UraError,
    __version__,
    bounds,
    channels,
    decode,
    encode,
    load_array,
    pack,
    save_array,
    save_scheme,
    score,
    simulate,
    unpack,
)
from ura.air import FreeRunning, Packet, Waveform, spread_gains
from ura.air.simulated import Neighbour, Oscillator, Scene
from ura.baseline import TreeScheme
from ura.files.scheme_file import load_scheme, load_waveform
from ura.packets import Packets

__all__ = [
    "AntennaArray",
    "Frame",
    "FreeRunning",
    "Neighbour",
    "Offsets",
    "Oscillator",
    "Packet",
    "Packets",
    "Scene",
    "Scheme",
    "Score",
    "TreeScheme",
    "UraError",
    "Waveform",
    "__version__",
    "air_channel",
    "air_receiver",
    "beacon_source",
    "bench_transmitter",
    "bounds",
    "cell_device",
    "cell_source",
    "channel",
    "channels",
    "crowd_source",
    "decode",
    "device_display",
    "display",
    "encode",
    "encoder",
    "free_receiver",
    "free_transmitter",
    "kraken_source",
    "load_array",
    "load_scheme",
    "load_waveform",
    "pack",
    "packet_display",
    "packet_joiner",
    "packet_splitter",
    "receiver",
    "save_array",
    "save_scheme",
    "score",
    "scoreboard",
    "sigmf_sink",
    "sigmf_source",
    "simulate",
    "slotter",
    "soapy_sink",
    "soapy_source",
    "spread_gains",
    "status_display",
    "text_sink",
    "text_to_message",
    "transmitter",
    "unpack",
]
