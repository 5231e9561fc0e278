"""The live display of free-running packets."""

from gnuradio.ura.support.displays.display_block import DisplayBlock
from gnuradio.ura.support.displays.packet_feed import PacketFeed
from gnuradio.ura.support.waveforms import check_free_running

from ura import FreeRunning


class packet_display(DisplayBlock):
    """Draws each PDU of a `free_receiver` as the time and band that it took, beside its text.

    With the senders' PDUs on `sent`, it also counts and outlines the packets that were lost.

    Args:
        title: Text above the plot.
        seconds: How much of the stream the plot spans.
    """

    def __init__(self, waveform: FreeRunning, *, title: str = "", seconds: float = 2.0) -> None:
        feed = PacketFeed(check_free_running(waveform), seconds)
        super().__init__("ura_packet_display", feed, title)
        self.add_feed_input("messages", feed.add)
        self.add_feed_input("sent", feed.add_sent)
