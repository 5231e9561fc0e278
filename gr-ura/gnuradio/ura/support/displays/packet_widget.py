"""The window of the display of free-running packets."""

import numpy as np
from gnuradio.ura.support.displays.frame_feed import LATEST_MESSAGES
from gnuradio.ura.support.displays.packet_feed import Air, Burst, PacketFeed
from gnuradio.ura.support.displays.widget_parts import BLUE, COLOURS, HUES, RED, Panel, Plot, Table
from gnuradio.ura.support.reports import readable
from PyQt5 import QtCore, QtGui, QtWidgets

HEADINGS = ["Time, s   ", "Offset, kHz", "SNR, dB", "Latest packets"]
LEAST_PIXELS = 3
MARK_PIXELS = 5
OPACITY = 0.22


class PacketWidget(Panel):
    """A plot with a box for each burst, as long and as wide as it is on the air, and a table."""

    def __init__(self, feed: PacketFeed, title: str) -> None:
        super().__init__(feed.take, title, "Waiting for the first packet.")
        self._seconds, width = feed.seconds, feed.waveform.bandwidth / 1000
        reach = width / 2 + feed.waveform.band.reach * feed.waveform.symbol_rate / 1000
        self._plot = Plot("Bursts on the air: darker where they collide", "time, s", "offset, kHz")
        self._plot.setRange(xRange=(0, feed.seconds), yRange=(-reach, reach))
        self._boxes = Boxes(self._plot, width)
        self._table = Table()
        self._table.fill(HEADINGS, [])
        self._table.setMinimumWidth(420)
        for column, (widget, stretch) in enumerate(((self._plot, 3), (self._table, 2))):
            self.grid.addWidget(widget, 2, column)
            self.grid.setColumnStretch(column, stretch)
        self.grid.setRowStretch(2, 1)

    def draw(self, picture: Air) -> None:
        if not picture.received:
            return
        end = picture.received[-1].time + picture.received[-1].duration
        start = max(end - self._seconds, 0)
        received, missing = (
            [b for b in bursts if start < b.time + b.duration and b.time < start + self._seconds]
            for bursts in (picture.received, picture.missing)
        )
        self._boxes.show_bursts(received, missing, _most_at_once(received + missing))
        self._plot.setXRange(start, start + self._seconds, padding=0.01)
        counts = f"Received {picture.received[-1].number + 1:,}"
        if picture.sent:
            counts += f" of {picture.sent:,} sent, {picture.lost:,} lost"
            counts += f" ({picture.lost / picture.sent:.1%}{', in red' if missing else ''})"
        self.summary.setText(
            f"{counts}.   In the plot: {len(received) + len(missing):,}, "
            f"and up to {self._boxes.deepest} on the air at once."
        )
        latest = picture.received[: -LATEST_MESSAGES - 1 : -1]
        self._table.fill(HEADINGS, [(burst.number, _row(burst)) for burst in latest])


class Boxes(QtWidgets.QGraphicsPathItem):
    """Paints the bursts in one go: an item for each would take many times as long.

    A received one has a mark on its carrier, in its colour in the table.
    """

    def __init__(self, plot: Plot, width_khz: float) -> None:
        super().__init__()
        self._width_khz, self.deepest = width_khz, 0
        self._received: list[Burst] = []
        self._missing: list[Burst] = []
        self._view = plot.item.getViewBox()
        self.setParentItem(self._view)

    def show_bursts(self, received: list[Burst], missing: list[Burst], deepest: int) -> None:
        """Paint these from now on. At most `deepest` of them overlap."""
        self.prepareGeometryChange()
        self._received, self._missing, self.deepest = received, missing, deepest

    def boundingRect(self) -> QtCore.QRectF:
        return self._view.boundingRect()

    def paint(self, painter: QtGui.QPainter, *_: object) -> None:
        painter.setClipRect(self.boundingRect())
        shade = QtGui.QColor(BLUE)
        shade.setAlphaF(min(OPACITY, 1.6 / max(self.deepest, 1)))  # Or a crowd is one blot.
        boxes = [self._box(burst) for burst in self._received]
        for box in boxes:
            painter.fillRect(box, shade)
        painter.setPen(QtGui.QPen(QtGui.QColor(RED), 2))
        for burst in self._missing:
            painter.drawRect(self._box(burst))
        for burst, box in zip(self._received, boxes):
            top = box.center().y() - MARK_PIXELS / 2
            mark = QtCore.QRectF(box.left(), top, box.width(), MARK_PIXELS)
            painter.fillRect(mark, COLOURS[burst.number % HUES])

    def _box(self, burst: Burst) -> QtCore.QRectF:
        lowest = burst.frequency_offset / 1000 - self._width_khz / 2
        on_air = QtCore.QRectF(burst.time, lowest, burst.duration, self._width_khz)
        box = self._view.childTransform().mapRect(on_air)
        box.setWidth(max(box.width(), LEAST_PIXELS))
        return box


def _row(burst: Burst) -> list[str]:
    figures = f"{burst.time:.3f}", f"{burst.frequency_offset / 1000:+.1f}", f"{burst.snr_db:.1f}"
    return [*figures, readable(burst.payload)]


def _most_at_once(bursts: list[Burst]) -> int:
    starts = np.sort([burst.time for burst in bursts])
    ends = np.sort([burst.time + burst.duration for burst in bursts])
    on_air = np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts, "right")
    return int(on_air.max(initial=0))
