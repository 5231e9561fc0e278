"""The window of the display of frames."""

from typing import Any

import numpy as np
from gnuradio.ura.support.displays.frame_feed import FrameFeed, Picture
from gnuradio.ura.support.displays.widget_parts import (
    BLUE,
    COLOURS,
    FASTEST_REDRAW_MS,
    GREY,
    HUES,
    INK,
    ORANGE,
    Panel,
    Plot,
    Table,
)
from gnuradio.ura.support.reports import readable
from PyQt5 import QtCore, QtGui

from ura.files.messages import printable
from ura.numerics.arrays import FloatArray, IndexArray
from ura.plots.projection import NOBODY

FIGURES = {
    "Frame": ("frame", ".0f"),
    "SNR, dB": ("snr_db", ".1f"),
    "Distance, m": ("distance", ".0f"),
}
"""The table's columns before the payload: each one's field of a message, and its format."""


class FrameWidget(Panel):
    """Plots of the newest frame, over a table and the history. A user has one colour in all."""

    def __init__(self, feed: FrameFeed, title: str) -> None:
        super().__init__(feed.take, title, "Waiting for the first frame.")
        self._feed = feed
        self._brushes = [QtGui.QBrush(QtGui.QColor(colour)) for colour in [*COLOURS, GREY]]
        self._add_frame_plots(feed.scheme.slots, feed.scheme.codewords)
        self._add_history_plots()
        self._table = Table()
        self._table.fill(["Frame", "SNR, dB", "Latest messages"], [])
        self.grid.addWidget(self._table, 3, 0, 1, 2)
        for column in range(3):
            self.grid.setColumnStretch(column, 1)
        for row in (2, 3):
            self.grid.setRowStretch(row, 1)
        # The summary costs next to nothing, so it does not wait while the plots rest.
        QtCore.QTimer(self, timeout=self._draw_summary).start(FASTEST_REDRAW_MS)

    def _draw_summary(self) -> None:
        if summary := self._feed.summary:
            self.summary.setText(printable(summary))

    def draw(self, picture: Picture) -> None:
        self._draw_summary()
        self._codeword_plot.item.setTitle(f"1. Codewords in frame {picture.frame}", color=INK)
        size = 9 if len(picture.snr_db) <= 30 else 5
        brushes = self._brushes_of(picture.users)
        self._codewords.setData(picture.indices, picture.slots, brush=brushes, size=size)
        self._channels.setData(*picture.points.T, brush=brushes, size=size)
        reach = np.abs(picture.points).max(initial=0.3)
        self._channel_plot.setRange(xRange=(-reach, reach), yRange=(-reach, reach))
        users, snr_db = _finite(np.arange(len(picture.snr_db)), picture.snr_db)
        self._snr.setData(users, snr_db, brush=self._brushes_of(users), size=size)
        _span_whole_numbers(self._snr_plot, 0, len(users) - 1)
        self._snr_plot.setYRange(snr_db.min(initial=0), snr_db.max(initial=0) + 3)
        self._draw_messages(picture)
        self._draw_history(*picture.history.T)

    def _add_frame_plots(self, slots: int, codewords: int) -> None:
        self._codeword_plot = plot = Plot("1. Codewords", "codeword", "slot")
        plot.setRange(xRange=(0, codewords), yRange=(-0.5, slots - 0.5))
        plot.item.invertY()
        quarters = [codewords * quarter // 4 for quarter in range(4)]
        plot.item.getAxis("bottom").setTicks([[(index, str(index)) for index in quarters]])
        plot.item.getAxis("left").setTicks([[(slot, str(slot)) for slot in range(slots)]])
        self._codewords = plot.add_points("codewords")
        self._channel_plot = Plot("2. Channels cluster by user", "axis 1", "axis 2")
        self._channels = self._channel_plot.add_points("channels")
        self._snr_plot = Plot("3. SNR of each user", "user, strongest first", "dB")
        self._snr = self._snr_plot.add_points("snr")
        for column, plot in enumerate((self._codeword_plot, self._channel_plot, self._snr_plot)):
            self.grid.addWidget(plot, 2, column)

    def _add_history_plots(self) -> None:
        self._error_plot = plot = Plot("Error rate", "frame", "errors / sent")
        plot.item.addLegend(offset=(-4, 4), labelTextColor=INK, colCount=2)
        self._errors = plot.add_points("each frame", brush=ORANGE, size=5)
        self._running = plot.item.plot(pen={"color": BLUE, "width": 2}, name="so far")
        self.grid.addWidget(plot, 3, 1)
        plot.hide()
        self._time_plot = Plot("Decode time", "frame", "ms")
        self._times = self._time_plot.add_points("times", brush=BLUE, size=5)
        self.grid.addWidget(self._time_plot, 3, 2)

    def _draw_messages(self, picture: Picture) -> None:
        columns = {
            heading: [format(getattr(message, name), form) for message in picture.messages]
            for heading, (name, form) in FIGURES.items()
            if picture.messages
            and all(np.isfinite(getattr(message, name)) for message in picture.messages)
        }
        heading = "Latest messages" if picture.packets is None else "Latest packets"
        columns[heading] = [readable(message.payload) for message in picture.messages]
        hues = [message.user for message in picture.messages]
        self._table.fill(list(columns), list(zip(hues, zip(*columns.values()))))

    def _draw_history(
        self, frames: FloatArray, errors: FloatArray, running: FloatArray, seconds: FloatArray
    ) -> None:
        self._times.setData(*_finite(frames, 1000 * seconds))
        self._time_plot.setYRange(0, 1100 * np.nanmax([0.001, *seconds]))
        for plot in (self._error_plot, self._time_plot):
            _span_whole_numbers(plot, int(frames.min()), int(frames.max()))
        if not np.isfinite(running).any():  # Nothing scores, so the table keeps the room.
            return
        if self._error_plot.isHidden():
            self.grid.addWidget(self._table, 3, 0)
            self._error_plot.show()
        self._errors.setData(*_finite(frames, errors))
        if np.isfinite(running).sum() > 1:  # pyqtgraph fails on a thick line of one point.
            self._running.setData(*_finite(frames, running))
        self._error_plot.setYRange(0, 1.25 * np.nanmax([0.01, *errors, *running]))

    def _brushes_of(self, users: IndexArray) -> list[Any]:
        return [self._brushes[HUES if user == NOBODY else user % HUES] for user in users.tolist()]


def _finite(across: FloatArray, up: FloatArray) -> tuple[FloatArray, FloatArray]:
    known = np.isfinite(up)
    return across[known], up[known]


def _span_whole_numbers(plot: Plot, first: int, last: int) -> None:
    last = max(last, first + 4)
    decade = 10 ** int(np.log10((last - first) / 4))
    step = next(decade * m for m in (1, 2, 5, 10) if last - first <= 6 * decade * m)
    ticks = range(first + -first % step, last + 1, step)
    plot.setXRange(first - 0.3, last + 0.3)
    plot.item.getAxis("bottom").setTicks([[(tick, str(tick)) for tick in ticks]])
