"""The base of the blocks that have a window."""

from typing import Any

from gnuradio.ura.support.block import Block

from ura import UraError


class DisplayBlock(Block):
    """Subclasses note their messages in a feed, and write `make_widget`.

    The widget draws from the feed when it has time, so no receiver ever waits for it.
    """

    def __init__(self, name: str, title: str) -> None:
        super().__init__(name)
        self._title = str(title)
        self._widget: Any = None

    def make_widget(self, title: str) -> Any:
        """Build the widget. Qt is imported only here, so that a flowgraph can run without it."""
        raise NotImplementedError

    def widget(self) -> Any:
        """The QWidget to put in a window. Call it from Qt's thread."""
        from PyQt5.QtWidgets import QApplication

        if QApplication.instance() is None:
            raise UraError("the display needs a QApplication; in Companion, generate a QT GUI")
        if self._widget is None:
            self._widget = self.make_widget(self._title)
        return self._widget
