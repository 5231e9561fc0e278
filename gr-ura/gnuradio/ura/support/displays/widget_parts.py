"""What the displays' widgets share: pacing, headings, plots and the table of messages."""

import time
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from gnuradio.ura.support.displays.display_block import DisplayBlock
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
    """A title and a summary, over rows that a subclass adds. It writes `draw`.

    Args:
        waiting: The summary until there is something to draw.
    """

    def __init__(self, block: DisplayBlock, waiting: str) -> None:
        super().__init__()
        _KEPT.append(self)
        self._block, self.rows = block, QtWidgets.QVBoxLayout(self)
        self.rows.setContentsMargins(0, 0, 0, 0)
        if title := block.title:
            self.rows.addWidget(plain_label("title", printable(title), "font-weight: bold"))
        self.summary = plain_label("summary", waiting)
        self.rows.addWidget(self.summary)
        self._timer = QtCore.QTimer(self, timeout=self.redraw)
        self._timer.start(FASTEST_REDRAW_MS)

    def add_row(self, *shares: tuple[QtWidgets.QWidget, int]) -> None:
        """Put widgets side by side, each with its share of the width while it is shown."""
        self.rows.addLayout(row := QtWidgets.QHBoxLayout(), 1)
        for widget, share in shares:
            row.addWidget(widget, share)

    def draw(self, block: Any) -> None:
        """Show what the block holds."""
        raise NotImplementedError

    def redraw(self) -> None:
        """Draw the block, if it has changed."""
        began, block = time.thread_time(), self._block
        if not (block.changed or block.ages):
            return
        try:
            with block.lock:
                block.changed = False
                self.draw(block)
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
        self._headings: list[str] = []
        self.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
        self.setSizePolicy(_IGNORED, _IGNORED)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(QtCore.Qt.AlignLeft)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)

    def fill(self, rows: Sequence[dict[str, str]], hues: Sequence[int | None] = ()) -> None:
        """Show rows of a text for each heading. A number in `hues` picks its row's colour."""
        if rows and (headings := list(rows[0])) != self._headings:
            self._headings = headings
            self.setColumnCount(len(headings))
            self.setHorizontalHeaderLabels(headings)
            for column, heading in enumerate(headings[:-1]):
                self.setColumnWidth(column, self.fontMetrics().horizontalAdvance(heading) + 14)
        self.setRowCount(len(rows))
        for row, (texts, hue) in enumerate(zip_longest(rows, hues)):
            cells = [QtWidgets.QTableWidgetItem(text) for text in texts.values()]
            if hue is not None:
                cells[-1].setData(QtCore.Qt.DecorationRole, COLOURS[hue % HUES])
            for column, cell in enumerate(cells):
                self.setItem(row, column, cell)


def plain_label(name: str, text: str = "", style: str = "") -> QtWidgets.QLabel:
    """A label that reads no markup, and whose text does not widen the window."""
    label = QtWidgets.QLabel(objectName=name, textFormat=QtCore.Qt.PlainText, styleSheet=style)
    label.setText(text)
    label.setSizePolicy(_IGNORED, QtWidgets.QSizePolicy.Fixed)
    return label
