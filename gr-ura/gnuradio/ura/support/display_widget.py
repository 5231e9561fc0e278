"""The window of the live display."""

import time
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

# isort: split
# pyqtgraph uses whichever Qt is already imported, and GNU Radio's is PyQt5.
import pyqtgraph as pg
from gnuradio.ura.support.display_feed import DisplayFeed, Message, Picture
from gnuradio.ura.support.reports import readable

from ura.files.messages import printable
from ura.numerics.arrays import FloatArray, IndexArray
from ura.parallel.decode_queue import describe
from ura.plots.projection import NOBODY

FASTEST_REDRAW_MS = 200
REST_PER_REDRAW = 20
"""Drawing holds Python's lock, which the decoder needs too. So it rests this many times as long."""

ROOMY = QtCore.QSize(1200, 720)
HUES = 24
INK, GREY, BLUE, ORANGE = "#30343a", "#b4b8bd", "#1f6fb4", "#d9660b"

_KEPT: list["DisplayWidget"] = []
"""Qt can crash if Python's collector takes plots apart, so only Qt may delete a widget."""


class DisplayWidget(QtWidgets.QWidget):
    """Five plots and a table. A user has one colour in all of them."""

    def __init__(self, feed: DisplayFeed, title: str) -> None:
        super().__init__()
        _KEPT.append(self)
        self._feed = feed
        # Steps of 7 in 24 keep the colours of neighbouring users far apart.
        self._colours = [
            QtGui.QColor.fromHsvF((7 * step + 14) % HUES / HUES, 0.85, 0.8) for step in range(HUES)
        ]
        self._brushes = [pg.mkBrush(colour) for colour in [*self._colours, GREY]]
        self._grid = QtWidgets.QGridLayout(self)
        self._add_headings(title)
        self._add_frame_plots()
        self._add_table()
        self._add_history_plots()
        self._timer = QtCore.QTimer(self, timeout=self.redraw)
        self._timer.start(FASTEST_REDRAW_MS)

    def redraw(self) -> None:
        """Draw the newest frame, if there is one."""
        began = time.thread_time()
        try:
            if (picture := self._feed.take()) is None:
                return
            self._show(picture)
        except Exception as error:  # PyQt would abort the program.
            self._summary.setText(f"This report cannot be shown: {printable(describe(error))}")
        self.repaint()
        spent_ms = 1000 * (time.thread_time() - began)
        self._timer.setInterval(max(FASTEST_REDRAW_MS, int(REST_PER_REDRAW * spent_ms)))

    def showEvent(self, event: Any) -> None:
        """Companion's windows open small and scroll, so make room for all six panels."""
        window = self.window()
        window.resize(window.size().expandedTo(ROOMY.boundedTo(self.screen().availableSize())))

    def _add_headings(self, title: str) -> None:
        heading, self._summary = QtWidgets.QLabel(), QtWidgets.QLabel(objectName="summary")
        heading.setStyleSheet("font-weight: bold")
        texts = {heading: printable(title), self._summary: "Waiting for the first frame."}
        for row, (label, text) in enumerate(texts.items()):
            label.setTextFormat(QtCore.Qt.PlainText)
            label.setText(text)
            label.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
            self._grid.addWidget(label, row, 0, 1, 3)
        heading.setHidden(not title)

    def _add_plot(self, row: int, column: int, title: str, across: str, up: str) -> Any:
        view = pg.PlotWidget(background="w", enableMenu=False)
        view.setMinimumSize(300, 220)
        view.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
        plot = view.getPlotItem()
        plot.setTitle(title, color=INK)
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        plot.layout.setContentsMargins(4, 4, 12, 4)
        for side, label in (("bottom", across), ("left", up)):
            axis = plot.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen(GREY)
            axis.setTextPen(INK)
            axis.setLabel(label, color=INK)
        self._grid.addWidget(view, row, column)
        self._grid.setRowStretch(row, 1)
        self._grid.setColumnStretch(column, 1)
        return plot

    def _add_frame_plots(self) -> None:
        scheme = self._feed.scheme
        plot = self._add_plot(2, 0, "1. Codewords detected", "codeword", "slot")
        plot.setRange(xRange=(0, scheme.codewords), yRange=(-0.5, scheme.slots - 0.5))
        plot.invertY()
        quarters = [scheme.codewords * quarter // 4 for quarter in range(4)]
        plot.getAxis("bottom").setTicks([[(index, str(index)) for index in quarters]])
        plot.getAxis("left").setTicks([[(slot, str(slot)) for slot in range(scheme.slots)]])
        self._codewords = pg.ScatterPlotItem(pen=None, name="codewords")
        plot.addItem(self._codewords)
        self._codeword_plot = plot

        plot = self._add_plot(2, 1, "2. Their channels: a cluster is a user", "axis 1", "axis 2")
        self._channels = pg.ScatterPlotItem(pen=None, name="channels")
        plot.addItem(self._channels)
        self._channel_plot = plot

        plot = self._add_plot(2, 2, "3. SNR of each user", "user, strongest first", "dB")
        self._snr = pg.ScatterPlotItem(pen=None, name="snr")
        plot.addItem(self._snr)
        self._snr_plot = plot

    def _add_table(self) -> None:
        self._table = table = QtWidgets.QTableWidget(0, 3)
        table.setHorizontalHeaderLabels(["Frame", "SNR, dB", "Latest messages"])
        table.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
        table.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
        table.setShowGrid(False)
        table.setWordWrap(False)
        table.setColumnWidth(0, 64)
        table.setColumnWidth(1, 72)
        table.horizontalHeader().setStretchLastSection(True)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 4)
        self._grid.addWidget(table, 3, 0)

    def _add_history_plots(self) -> None:
        self._error_plot = plot = self._add_plot(3, 1, "Error rate", "frame", "errors / sent")
        plot.addLegend(offset=(-4, 4), labelTextColor=INK, colCount=2)
        self._errors = pg.ScatterPlotItem(pen=None, brush=ORANGE, size=5, name="each frame")
        plot.addItem(self._errors)
        self._running = plot.plot(pen=pg.mkPen(BLUE, width=2), name="so far")
        self._time_plot = plot = self._add_plot(3, 2, "Decode time", "frame", "ms")
        self._times = pg.ScatterPlotItem(pen=None, brush=BLUE, size=5, name="times")
        plot.addItem(self._times)

    def _show(self, picture: Picture) -> None:
        self._summary.setText(printable(picture.summary))
        self._codeword_plot.setTitle(f"1. Codewords detected in frame {picture.frame}", color=INK)
        size = 9 if len(picture.snr_db) <= 30 else 5
        brushes = self._brushes_of(picture.users)
        self._codewords.setData(picture.indices, picture.slots, brush=brushes, size=size)
        self._channels.setData(*picture.points.T, brush=brushes, size=size)
        reach = np.abs(picture.points).max(initial=0.1)
        self._channel_plot.setRange(xRange=(-reach, reach), yRange=(-reach, reach))
        users, snr_db = _finite(np.arange(len(picture.snr_db)), picture.snr_db)
        self._snr.setData(users, snr_db, brush=self._brushes_of(users), size=size)
        _span_whole_numbers(self._snr_plot, 0, len(users) - 1)
        self._snr_plot.setYRange(snr_db.min(initial=0), snr_db.max(initial=0) + 3)
        self._show_messages(picture.messages)
        self._show_history(*picture.history.T)

    def _show_messages(self, messages: list[Message]) -> None:
        # A table's items are never read as markup, as a label's text is.
        self._table.setRowCount(len(messages))
        for row, message in enumerate(messages):
            texts = str(message.frame), f"{message.snr_db:.1f}", readable(message.payload)
            cells = [QtWidgets.QTableWidgetItem(text) for text in texts]
            cells[0].setData(QtCore.Qt.DecorationRole, self._colours[message.user % HUES])
            cells[1].setTextAlignment(QtCore.Qt.AlignCenter)
            for column, cell in enumerate(cells):
                self._table.setItem(row, column, cell)

    def _show_history(
        self, frames: FloatArray, errors: FloatArray, running: FloatArray, seconds: FloatArray
    ) -> None:
        scored = np.isfinite(running).any()
        title = "Error rate" if scored else "Error rate (needs a Scoreboard)"
        self._error_plot.setTitle(title, color=INK)
        self._errors.setData(*_finite(frames, errors))
        if np.isfinite(running).sum() > 1:  # pyqtgraph fails on a thick line of one point.
            self._running.setData(*_finite(frames, running))
        self._error_plot.setYRange(0, 1.25 * np.nanmax([0.01, *errors, *running]))
        self._times.setData(*_finite(frames, 1000 * seconds))
        self._time_plot.setYRange(0, 1100 * np.nanmax([0.001, *seconds]))
        for plot in (self._error_plot, self._time_plot):
            _span_whole_numbers(plot, int(frames.min()), int(frames.max()))

    def _brushes_of(self, users: IndexArray) -> list[Any]:
        return [self._brushes[HUES if user == NOBODY else user % HUES] for user in users.tolist()]


def _finite(across: FloatArray, up: FloatArray) -> tuple[FloatArray, FloatArray]:
    known = np.isfinite(up)
    return across[known], up[known]


def _span_whole_numbers(plot: Any, first: int, last: int) -> None:
    last = max(last, first + 4)
    decade = 10 ** int(np.log10((last - first) / 4))
    step = next(decade * m for m in (1, 2, 5, 10) if last - first <= 6 * decade * m)
    ticks = range(first + -first % step, last + 1, step)
    plot.setXRange(first - 0.3, last + 0.3)
    plot.getAxis("bottom").setTicks([[(tick, str(tick)) for tick in ticks]])
