"""The live display of a receiver's frames."""

from gnuradio.ura.support.displays.display_block import DisplayBlock
from gnuradio.ura.support.displays.frame_feed import FrameFeed

from ura.scheme import AnyScheme, check_scheme

BACKLOG = 256
"""Reports that may wait. Past it the oldest are left out of the picture."""


class display(DisplayBlock):
    """Shows what the receiver publishes on `details`, directly or through a scoreboard.

    Once a joiner's PDUs arrive on `packets`, the table lists those in place of their fragments.

    Args:
        title: Text above the plots.
        history: Frames in the plots of error rate and decode time.
    """

    def __init__(self, scheme: AnyScheme, *, title: str = "", history: int = 200) -> None:
        feed = FrameFeed(check_scheme(scheme), history)
        super().__init__("ura_display", feed, title)
        self.add_feed_input("details", feed.add, backlog=BACKLOG)
        self.add_feed_input("packets", feed.add_packet)
