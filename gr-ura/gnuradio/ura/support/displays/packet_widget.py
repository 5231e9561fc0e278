"""The window of the display of free-running packets."""

import numpy as np
from gnuradio.ura.support.displays.frame_feed import LATEST_MESSAGES
from gnuradio.ura.support.displays.packet_feed import Burst, PacketFeed
from gnuradio.ura.support.displays.widget_parts import COLOURS, HUES, Panel, Plot, Table
from gnuradio.ura.support.reports import readable
from PyQt5 import QtCore, QtGui, QtWidgets

HEADINGS = ["Time, s", "Offset, kHz", "SNR, dB", "Latest packets"]
MOST_LABELLED = 200
"""With more packets than this in the plot, there is no room for a text."""
LABEL_PIXELS = 130
LEAST_REACH_KHZ = 5.0
BAR_PIXELS = 7


class PacketWidget(Panel):
    """A plot with a bar for each packet, as long as its burst, and a table in the same colours."""

    def __init__(self, feed: PacketFeed, title: str) -> None:
        super().__init__(feed.take, title, "Waiting for the first packet.")
        self._seconds, reach = feed.seconds, feed.max_frequency / 1000
        self._plot = Plot("Each bar is one packet on the air", "time, s", "carrier offset, kHz")
        self._plot.setRange(xRange=(0, feed.seconds), yRange=(-reach, reach))
        self._bars = Bars(self._plot)
        self._table = Table()
        self._table.fill(HEADINGS, [])
        self._table.setMinimumWidth(420)
        for column, (widget, stretch) in enumerate(((self._plot, 3), (self._table, 2))):
            self.grid.addWidget(widget, 2, column)
            self.grid.setColumnStretch(column, stretch)
        self.grid.setRowStretch(2, 1)

    def draw(self, picture: list[Burst]) -> None:
        end = picture[-1].time + picture[-1].duration
        shown = [burst for burst in picture if abs(burst.time - end) <= self._seconds]
        start = max(end - self._seconds, 0)
        self._bars.show_bursts(shown)
        farthest = max(abs(burst.frequency_offset) for burst in picture) / 1000
        reach = max(1.2 * farthest, LEAST_REACH_KHZ)
        # The room on the right is for the newest packets' texts.
        room = self._seconds * (
            1 + LABEL_PIXELS / max(self._plot.width() - 2 * LABEL_PIXELS, LABEL_PIXELS)
        )
        self._plot.setRange(xRange=(start, start + room), yRange=(-reach, reach), padding=0.01)
        self.summary.setText(
            f"Packets so far: {picture[-1].number + 1:,}.   In the plot: {len(shown):,}, "
            f"and up to {_most_at_once(shown)} on the air at once."
        )
        latest = picture[: -LATEST_MESSAGES - 1 : -1]
        self._table.fill(HEADINGS, [(burst.number, _row(burst)) for burst in latest])


class Bars(QtWidgets.QGraphicsPathItem):
    """Paints the packets in one go: an item for each would take many times as long."""

    def __init__(self, plot: Plot) -> None:
        super().__init__()
        self.bursts: list[Burst] = []
        self._view = plot.item.getViewBox()
        self.setParentItem(self._view)

    def show_bursts(self, bursts: list[Burst]) -> None:
        """Paint these from now on."""
        self.prepareGeometryChange()
        self.bursts = bursts

    def boundingRect(self) -> QtCore.QRectF:
        return self._view.boundingRect()

    def paint(self, painter: QtGui.QPainter, *_: object) -> None:
        to_pixels, bars = self._view.childTransform(), []
        for burst in self.bursts:
            left, y = to_pixels.map(burst.time, burst.frequency_offset / 1000)
            width = max(burst.duration * to_pixels.m11(), BAR_PIXELS / 2)
            bars.append(QtCore.QRectF(left, y - BAR_PIXELS / 2, width, BAR_PIXELS))
            painter.fillRect(bars[-1], COLOURS[burst.number % HUES])
        if len(bars) <= MOST_LABELLED:
            self._paint_texts(painter, bars)

    def _paint_texts(self, painter: QtGui.QPainter, bars: list[QtCore.QRectF]) -> None:
        """Write beside each bar where that hides nothing, the newest first."""
        metrics, taken = painter.fontMetrics(), list(bars)
        for burst, bar in zip(self.bursts[::-1], bars[::-1]):
            text = metrics.elidedText(readable(burst.payload), QtCore.Qt.ElideRight, LABEL_PIXELS)
            place = QtCore.QRectF(0, 0, metrics.horizontalAdvance(text), metrics.ascent())
            place.moveCenter(bar.center())
            place.moveLeft(bar.right() + 2)
            if not any(map(place.intersects, taken)):
                taken.append(place)
                painter.setPen(COLOURS[burst.number % HUES].darker(130))
                painter.drawText(place.bottomLeft() - QtCore.QPointF(0, 1), text)


def _row(burst: Burst) -> list[str]:
    figures = f"{burst.time:.3f}", f"{burst.frequency_offset / 1000:+.1f}", f"{burst.snr_db:.1f}"
    return [*figures, readable(burst.payload)]


def _most_at_once(bursts: list[Burst]) -> int:
    starts = np.sort([burst.time for burst in bursts])
    ends = np.sort([burst.time + burst.duration for burst in bursts])
    on_air = np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts, "right")
    return int(on_air.max(initial=0))
