"""The base of the blocks that have a window."""

import threading
from collections.abc import Callable
from importlib import import_module
from typing import Any

from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Pmt

from ura import UraError, limits

LATEST_MESSAGES = 40


class DisplayBlock(Block):
    """Notes its messages under `lock`. Its window draws them when it has time, so nobody waits.

    Attributes:
        window: The module here whose `Window` draws it. Only that imports Qt, so a flowgraph can
            run without.
        ages: The picture changes with time, and not only once a message has set `changed`.
    """

    window: str
    ages = changed = False

    def __init__(self, name: str, title: str) -> None:
        super().__init__(name)
        self.lock, self.title = threading.Lock(), str(title)
        self._widget: Any = None

    def add_display_input(
        self, port: str, note: Callable[[Pmt], None], backlog: int = limits.MAX_PORT_BACKLOG
    ) -> None:
        """Register a port whose messages change the picture."""

        def handle(message: Pmt) -> None:
            with self.lock:
                note(message)
                self.changed = True

        self.add_message_input(port, handle, backlog)

    def widget(self) -> Any:
        """The QWidget to put in a window. Call it from Qt's thread."""
        from PyQt5.QtWidgets import QApplication

        if QApplication.instance() is None:
            raise UraError("the display needs a QApplication; in Companion, generate a QT GUI")
        if self._widget is None:
            self._widget = import_module(f"{__package__}.{self.window}").Window(self)
        return self._widget


def ago(seconds: float) -> str:
    """A time that has passed, roughly."""
    units = (("days", 86400), ("h", 3600), ("min", 60))
    unit, size = next((each for each in units if seconds >= 2 * each[1]), ("s", 1))
    return f"{max(seconds, 0) // size:.0f} {unit} ago"
