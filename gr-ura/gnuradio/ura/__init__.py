"""GNU Radio blocks for massive unsourced random access.

The library's own names are here too, so `from gnuradio import ura` is all that a flowgraph needs.
"""

from gnuradio.ura.air_channel import air_channel as air_channel
from gnuradio.ura.air_receiver import air_receiver as air_receiver
from gnuradio.ura.beacon_source import beacon_source as beacon_source
from gnuradio.ura.bench_transmitter import bench_transmitter as bench_transmitter
from gnuradio.ura.cell_device import cell_device as cell_device
from gnuradio.ura.cell_source import cell_source as cell_source
from gnuradio.ura.channel import channel as channel
from gnuradio.ura.crowd_source import crowd_source as crowd_source
from gnuradio.ura.device_display import device_display as device_display
from gnuradio.ura.display import display as display
from gnuradio.ura.encoder import encoder as encoder
from gnuradio.ura.free_receiver import free_receiver as free_receiver
from gnuradio.ura.free_transmitter import free_transmitter as free_transmitter
from gnuradio.ura.kraken_source import kraken_source as kraken_source
from gnuradio.ura.packet_display import packet_display as packet_display
from gnuradio.ura.packet_joiner import packet_joiner as packet_joiner
from gnuradio.ura.packet_splitter import packet_splitter as packet_splitter
from gnuradio.ura.receiver import receiver as receiver
from gnuradio.ura.scoreboard import scoreboard as scoreboard
from gnuradio.ura.sigmf_sink import sigmf_sink as sigmf_sink
from gnuradio.ura.sigmf_source import sigmf_source as sigmf_source
from gnuradio.ura.slotter import slotter as slotter
from gnuradio.ura.soapy_sink import soapy_sink as soapy_sink
from gnuradio.ura.soapy_source import soapy_source as soapy_source
from gnuradio.ura.status_display import status_display as status_display
from gnuradio.ura.support.companion import cannot_change as cannot_change
from gnuradio.ura.support.companion import whole as whole
from gnuradio.ura.text_sink import text_sink as text_sink
from gnuradio.ura.text_to_message import text_to_message as text_to_message
from gnuradio.ura.transmitter import transmitter as transmitter

from ura import *  # noqa: F403
from ura import __version__ as __version__
from ura.air import spread_gains as spread_gains
from ura.air.simulated import Neighbour as Neighbour
from ura.air.simulated import Oscillator as Oscillator
from ura.air.simulated import Scene as Scene
