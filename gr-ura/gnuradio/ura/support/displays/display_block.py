"""The base of the blocks that have a window."""

import threading
from collections.abc import Callable
from importlib import import_module
from typing import Any

from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import Pmt

from ura import UraError, limits


class Feed:
    """What a window shows. The scheduler's thread adds to it and Qt's draws it, under `lock`.

    Attributes:
        window: The module here whose `Window` draws it. Only that imports Qt, so a flowgraph can
            run without.
        ages: The picture changes with time, and not only once a message has set `changed`.
    """

    window: str
    ages = changed = False

    def __init__(self) -> None:
        self.lock = threading.Lock()


class DisplayBlock(Block):
    """Notes its messages in a feed, which is drawn when there is time, so no receiver waits."""

    def __init__(self, name: str, feed: Feed, title: str) -> None:
        super().__init__(name)
        self._feed, self._title = feed, str(title)
        self._widget: Any = None

    def add_feed_input(
        self, port: str, add: Callable[[Pmt], None], backlog: int = limits.MAX_PORT_BACKLOG
    ) -> None:
        """Register a port whose messages `add` notes in the feed."""

        def handle(message: Pmt) -> None:
            with self._feed.lock:
                add(message)
                self._feed.changed = True

        self.add_message_input(port, handle, backlog)

    def widget(self) -> Any:
        """The QWidget to put in a window. Call it from Qt's thread."""
        from PyQt5.QtWidgets import QApplication

        if QApplication.instance() is None:
            raise UraError("the display needs a QApplication; in Companion, generate a QT GUI")
        if self._widget is None:
            module = import_module(f"{__package__}.{self._feed.window}")
            self._widget = module.Window(self._feed, self._title)
        return self._widget
