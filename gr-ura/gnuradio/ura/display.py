"""The live display."""

from typing import Any

from gnuradio.ura.support.block import Block
from gnuradio.ura.support.display_feed import DisplayFeed

from ura import UraError
from ura.scheme import AnyScheme, check_scheme

BACKLOG = 256
"""Reports that may wait. Past it the oldest are left out of the picture."""


class display(Block):
    """Shows what the receiver publishes on `details`, directly or through a scoreboard.

    The block only notes each report. The window draws the newest one when it has time, so the
    receiver never waits for it.

    Args:
        title: Text above the plots.
        history: Frames in the plots of error rate and decode time.
    """

    def __init__(self, scheme: AnyScheme, *, title: str = "", history: int = 200) -> None:
        self._feed = DisplayFeed(check_scheme(scheme), history)
        super().__init__("ura_display")
        self._title = str(title)
        self._widget: Any = None
        self.add_message_input("details", self._feed.add, backlog=BACKLOG)

    def widget(self) -> Any:
        """The QWidget to put in a window. Call it from Qt's thread."""
        # Imported here, so that flowgraphs with no window need no Qt.
        from gnuradio.ura.support.display_widget import DisplayWidget
        from PyQt5.QtWidgets import QApplication

        if QApplication.instance() is None:
            raise UraError("the display needs a QApplication; in Companion, generate a QT GUI")
        if self._widget is None:
            self._widget = DisplayWidget(self._feed, self._title)
        return self._widget
