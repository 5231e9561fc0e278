"""The display of a radio receiver's state."""

from gnuradio.ura.support.displays.display_block import DisplayBlock
from gnuradio.ura.support.displays.status_feed import StatusFeed


class status_display(DisplayBlock):
    """Shows what `air_receiver` or `free_receiver` publishes on `status`.

    That is whether anything is being received and, if not, why; the SNR, carrier offset and
    counts; and each antenna's level against full scale.

    Args:
        title: Text above it.
    """

    def __init__(self, *, title: str = "") -> None:
        super().__init__("ura_status_display", feed := StatusFeed(), title)
        self.add_feed_input("status", feed.add)
