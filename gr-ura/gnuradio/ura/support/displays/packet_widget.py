"""The window of the display of free-running packets."""

import numpy as np
from gnuradio.ura.packet_display import Burst, count, packet_display
from gnuradio.ura.support.displays.display_block import LATEST_MESSAGES
from gnuradio.ura.support.displays.widget_parts import BLUE, COLOURS, HUES, RED, Panel, Plot, Table
from gnuradio.ura.support.pdus import readable
from PyQt5 import QtCore, QtGui, QtWidgets

LEAST_PIXELS = 3
MARK_PIXELS = 5
OPACITY = 0.22


class Window(Panel):
    """A plot with a box for each burst, as long and as wide as it is on the air, and a table."""

    def __init__(self, block: packet_display) -> None:
        super().__init__(block, "Waiting for the first packet.")
        width = block.waveform.bandwidth / 1000
        reach = width / 2 + block.waveform.band.reach * block.waveform.symbol_rate / 1000
        self._plot = Plot("Bursts on the air: darker where they collide", "time, s", "offset, kHz")
        self._plot.setRange(xRange=(0, block.seconds), yRange=(-reach, reach))
        self._boxes, self._table = Boxes(self._plot, width), Table()
        self._table.setMinimumWidth(420)
        self.add_row((self._plot, 3), (self._table, 2))

    def draw(self, block: packet_display) -> None:
        if not (arrived := count(block.received)):
            return
        end = max(block.received[-1].time + block.received[-1].duration, block.seconds)
        start, (sent, missing) = end - block.seconds, block.fates()
        received, missing = (
            [burst for burst in bursts if start - burst.duration < burst.time < end]
            for bursts in (block.received, missing)
        )
        self._boxes.show_bursts(received, missing)
        self._plot.setXRange(start, end, padding=0.01)
        counts, lost = f"Received {arrived:,}", max(sent - arrived, 0)
        if sent:
            counts += f" of {sent:,} sent, {lost:,} lost"
            counts += f" ({lost / sent:.1%}{', in red' if missing else ''})"
        self.summary.setText(
            f"{counts}.   In the plot: {len(received) + len(missing):,}, "
            f"and up to {self._boxes.deepest} on the air at once."
        )
        latest = list(block.received)[: -LATEST_MESSAGES - 1 : -1]
        self._table.fill([_row(burst) for burst in latest], [burst.number for burst in latest])


class Boxes(QtWidgets.QGraphicsPathItem):
    """Paints the bursts in one go: an item for each would take many times as long.

    A received one has a mark on its carrier, in its colour in the table.
    """

    def __init__(self, plot: Plot, width_khz: float) -> None:
        super().__init__()
        self._width_khz, self.deepest = width_khz, 0
        self._received, self._missing = list[Burst](), list[Burst]()
        self._view = plot.item.getViewBox()
        self.setParentItem(self._view)

    def show_bursts(self, received: list[Burst], missing: list[Burst]) -> None:
        """Paint these from now on, and note in `deepest` how many of them overlap at most."""
        self.prepareGeometryChange()
        self._received, self._missing = received, missing
        starts = np.sort([burst.time for burst in received + missing])
        ends = np.sort([burst.time + burst.duration for burst in received + missing])
        on_air = np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts, "right")
        self.deepest = int(on_air.max(initial=0))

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


def _row(burst: Burst) -> dict[str, str]:
    return {
        "Time, s   ": f"{burst.time:.3f}",
        "Offset, kHz": f"{burst.frequency_offset / 1000:+.1f}",
        "SNR, dB": f"{burst.snr_db:.1f}",
        "Latest packets": readable(burst.payload),
    }
