"""What the displays' widgets share: pacing, headings, plots and the table of messages."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from PyQt5 import QtCore, QtGui, QtWidgets

# isort: split
# pyqtgraph uses whichever Qt is already imported, and GNU Radio's is PyQt5.
import pyqtgraph as pg

from ura.errors import describe
from ura.files.messages import printable

FASTEST_REDRAW_MS = 200
REST_PER_REDRAW = 9
"""Drawing takes a core from the decoder, so a display rests this many times as long as it drew."""

ROOMY = QtCore.QSize(1200, 720)
INK, GREY, BLUE, ORANGE, RED = "#30343a", "#b4b8bd", "#1f6fb4", "#d9660b", "#c0281c"
HUES = 24
# Steps of 7 in 24 keep the colours of neighbouring users far apart.
COLOURS = [QtGui.QColor.fromHsvF((7 * step + 14) % HUES / HUES, 0.85, 0.8) for step in range(HUES)]

_IGNORED = QtWidgets.QSizePolicy.Ignored
_KEPT: list["Panel"] = []
"""Qt can crash if Python's collector takes plots apart, so only Qt may delete a widget."""


class Panel(QtWidgets.QWidget):
    """A title and a summary over a grid, whose rows from 2 on a subclass fills. It writes `draw`.

    Args:
        take: Gives what to draw, or None if nothing has changed.
        waiting: The summary until then.
    """

    def __init__(self, take: Callable[[], Any], title: str, waiting: str) -> None:
        super().__init__()
        _KEPT.append(self)
        self._take = take
        self.grid = QtWidgets.QGridLayout(self)
        self.grid.setContentsMargins(0, 0, 0, 0)
        heading, self.summary = (
            plain_label("title", printable(title)),
            plain_label("summary", waiting),
        )
        heading.setStyleSheet("font-weight: bold")
        for row, label in enumerate((heading, self.summary)):
            self.grid.addWidget(label, row, 0, 1, -1)
        heading.setHidden(not title)
        self._timer = QtCore.QTimer(self, timeout=self.redraw)
        self._timer.start(FASTEST_REDRAW_MS)

    def draw(self, picture: Any) -> None:
        """Show what `take` gave."""
        raise NotImplementedError

    def redraw(self) -> None:
        """Draw the newest picture, if there is one."""
        began = time.thread_time()
        try:
            if (picture := self._take()) is None:
                return
            self.draw(picture)
        except Exception as error:  # PyQt would abort the program.
            self.summary.setText(f"This report cannot be shown: {printable(describe(error))}")
        self.repaint()
        spent_ms = 1000 * (time.thread_time() - began)
        self._timer.setInterval(max(FASTEST_REDRAW_MS, int(REST_PER_REDRAW * spent_ms)))

    def showEvent(self, event: Any) -> None:
        """Companion's windows open small and scroll, so make room."""
        window = self.window()
        window.resize(window.size().expandedTo(ROOMY.boundedTo(self.screen().availableSize())))


class Plot(pg.PlotWidget):
    """An empty plot in the displays' style. `item` takes what is drawn in it."""

    def __init__(self, title: str, across: str, up: str) -> None:
        super().__init__(background="w", enableMenu=False)
        self.setMinimumSize(250, 220)
        self.setSizePolicy(_IGNORED, _IGNORED)
        self.item = self.getPlotItem()
        self.item.setTitle(title, color=INK)
        self.item.setMouseEnabled(False, False)
        self.item.hideButtons()
        self.item.layout.setContentsMargins(4, 4, 12, 4)
        for side, label in (("bottom", across), ("left", up)):
            axis = self.item.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen(GREY)
            axis.setTextPen(INK)
            axis.setLabel(label, color=INK)

    def add_points(self, name: str, **style: Any) -> Any:
        """Add an empty scatter plot."""
        points = pg.ScatterPlotItem(pen=None, name=name, **style)
        self.item.addItem(points)
        return points


class Table(QtWidgets.QTableWidget):
    """Rows of short figures and then a payload. Its items are never read as markup."""

    def __init__(self) -> None:
        super().__init__()
        self._headings: Sequence[str] = ()
        self.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
        self.setSizePolicy(_IGNORED, _IGNORED)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(QtCore.Qt.AlignLeft)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)

    def fill(
        self, headings: Sequence[str], rows: Sequence[tuple[int | None, Sequence[str]]]
    ) -> None:
        """Show rows that are each a number that picks a colour, or None, and the columns' texts."""
        if headings != self._headings:
            self._headings = headings
            self.setColumnCount(len(headings))
            self.setHorizontalHeaderLabels(headings)
            for column, heading in enumerate(headings[:-1]):
                self.setColumnWidth(column, self.fontMetrics().horizontalAdvance(heading) + 14)
        self.setRowCount(len(rows))
        for row, (hue, texts) in enumerate(rows):
            cells = [QtWidgets.QTableWidgetItem(text) for text in texts]
            if hue is not None:
                cells[-1].setData(QtCore.Qt.DecorationRole, COLOURS[hue % HUES])
            for column, cell in enumerate(cells):
                self.setItem(row, column, cell)


def plain_label(name: str, text: str = "") -> QtWidgets.QLabel:
    """A label that reads no markup, and whose text does not widen the window."""
    label = QtWidgets.QLabel(objectName=name, textFormat=QtCore.Qt.PlainText)
    label.setText(text)
    label.setSizePolicy(_IGNORED, QtWidgets.QSizePolicy.Fixed)
    return label
