"""The live display of a receiver's frames."""

from typing import Any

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
        self._feed = FrameFeed(check_scheme(scheme), history)
        super().__init__("ura_display", title)
        self.add_message_input("details", self._feed.add, backlog=BACKLOG)
        self.add_message_input("packets", self._feed.add_packet)

    def make_widget(self, title: str) -> Any:
        from gnuradio.ura.support.displays.frame_widget import FrameWidget

        return FrameWidget(self._feed, title)
