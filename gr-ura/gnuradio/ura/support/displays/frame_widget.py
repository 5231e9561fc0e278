"""The window of the display of frames."""

from typing import Any

import numpy as np
from gnuradio.ura.display import display
from gnuradio.ura.support.displays import widget_parts as parts
from gnuradio.ura.support.displays.widget_parts import BLUE, COLOURS, GREY, HUES, INK, ORANGE, Plot
from gnuradio.ura.support.pdus import Pmt, field, payloads_in, readable
from PyQt5 import QtCore, QtGui

from ura import unpack
from ura.files.messages import printable
from ura.numerics.arrays import FloatArray, IndexArray
from ura.plots.frame_plot import NOBODY, owners, to_plane
from ura.scheme import AnyScheme

FIGURES = {
    "Frame": ("frame", ".0f"),
    "SNR, dB": ("snr_db", ".1f"),
    "Distance, m": ("distance", ".0f"),
}
"""The table's columns before the payload: each one's field of a message, and its format."""


class Window(parts.Panel):
    """Plots of the newest frame, over a table and the history. A user has one colour in all."""

    def __init__(self, block: display) -> None:
        super().__init__(block, "Waiting for the first frame.")
        self._brushes = [QtGui.QBrush(QtGui.QColor(colour)) for colour in [*COLOURS, GREY]]
        self._add_frame_plots(block.scheme.slots, block.scheme.codewords)
        self._add_history()
        # The summary costs next to nothing, so it does not wait while the plots rest.
        QtCore.QTimer(self, timeout=lambda: self._draw_summary(block)).start(
            parts.FASTEST_REDRAW_MS
        )

    def draw(self, block: display) -> None:
        if block.shown is not None:
            self._draw_summary(block)
            self._draw_frame(block.scheme, block.shown)
            self._draw_messages(block)
            self._draw_history(*np.array(block.past, float).T)

    def _draw_summary(self, block: display) -> None:
        if block.summary:
            packets = f"   Packets: {block.packets}." if block.packets else ""
            self.summary.setText(printable(block.summary) + packets)

    def _draw_frame(self, scheme: AnyScheme, report: Pmt) -> None:
        indices = field(report, "detected_indices", np.zeros(0, int))
        counts = field(report, "detected") if len(indices) else []
        slots = np.repeat(np.arange(len(counts)), counts)
        channels = field(report, "detected_channels", np.zeros(0, complex))
        points = to_plane(channels.reshape(len(indices), field(report, "antennas", 1)))
        snr_db, bits = field(report, "snr_db", np.zeros(0)), unpack(scheme, payloads_in(report))
        size = 9 if len(snr_db) <= 30 else 5
        brushes = self._brushes_of(owners(scheme, bits, slots, indices))
        self._codeword_plot.setTitle(f"1. Codewords in frame {field(report, 'frame')}", color=INK)
        self._codewords.setData(indices, slots, brush=brushes, size=size)
        self._channels.setData(*points.T, brush=brushes, size=size)
        reach = np.abs(points).max(initial=0.3)
        self._channel_plot.setRange(xRange=(-reach, reach), yRange=(-reach, reach))
        users, snr_db = _finite(np.arange(len(snr_db)), snr_db)
        self._snr.setData(users, snr_db, brush=self._brushes_of(users), size=size)
        _span_whole_numbers(self._snr_plot, 0, len(users) - 1)
        self._snr_plot.setYRange(snr_db.min(initial=0), snr_db.max(initial=0) + 3)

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
        self.add_row((self._codeword_plot, 1), (self._channel_plot, 1), (self._snr_plot, 1))

    def _add_history(self) -> None:
        self._error_plot = plot = Plot("Error rate", "frame", "errors / sent")
        plot.item.addLegend(offset=(-4, 4), labelTextColor=INK, colCount=2)
        self._errors = plot.add_points("each frame", brush=ORANGE, size=5)
        self._running = plot.item.plot(pen={"color": BLUE, "width": 2}, name="so far")
        plot.hide()
        self._time_plot, self._table = Plot("Decode time", "frame", "ms"), parts.Table()
        self._times = self._time_plot.add_points("times", brush=BLUE, size=5)
        self.add_row((self._table, 1), (plot, 1), (self._time_plot, 1))

    def _draw_messages(self, block: display) -> None:
        last = "Latest packets" if block.packets else "Latest messages"
        known = {
            heading: column
            for heading, column in FIGURES.items()
            if all(np.isfinite(getattr(message, column[0])) for message in block.messages)
        }
        rows = [
            {heading: format(getattr(each, name), form) for heading, (name, form) in known.items()}
            | {last: readable(each.payload)}
            for each in block.messages
        ]
        self._table.fill(rows, [message.user for message in block.messages])

    def _draw_history(
        self, frames: FloatArray, errors: FloatArray, running: FloatArray, seconds: FloatArray
    ) -> None:
        self._times.setData(*_finite(frames, 1000 * seconds))
        self._time_plot.setYRange(0, 1100 * np.nanmax([0.001, *seconds]))
        for plot in (self._error_plot, self._time_plot):
            _span_whole_numbers(plot, int(frames.min()), int(frames.max()))
        if not np.isfinite(running).any():  # Nothing scores, so the table keeps the room.
            return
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
