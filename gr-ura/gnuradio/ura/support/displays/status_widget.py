"""The window of the display of a radio receiver's state."""

from typing import Any

import numpy as np
from gnuradio.ura.status_display import status_display
from gnuradio.ura.support.displays.widget_parts import BLUE, GREY, INK, RED, Panel, plain_label
from PyQt5 import QtCore, QtGui, QtWidgets

from ura.files.messages import printable

MOODS = {"waiting": "#5b6169", "good": "#1c7a3c", "doubtful": "#b35400", "bad": RED}
LOWEST_DB = -80
CLIPPING_DB = -0.2
"""A peak above this is drawn in red. An 8-bit converter's largest value is just over it."""


class Window(Panel):
    """A banner whose colour tells the state, with the warning in it, beside the level bars."""

    def __init__(self, block: status_display) -> None:
        super().__init__(block, "")
        self._headline = plain_label("headline", style="font-size: 17pt; font-weight: bold")
        self._detail, self._banner = plain_label("warning"), QtWidgets.QFrame()
        self.summary.setStyleSheet("font-weight: bold")
        lines = QtWidgets.QVBoxLayout(self._banner, spacing=2)
        lines.addWidget(self._headline)
        for label, height in (self.summary, 2), (self._detail, 3):
            label.setWordWrap(True)
            label.setAlignment(QtCore.Qt.AlignTop)
            label.setFixedHeight(height * self.fontMetrics().lineSpacing())
            lines.addWidget(label)
        self._bars = LevelBars()
        self.add_row((self._banner, 2), (self._bars, 1))
        self.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Fixed)

    def draw(self, block: status_display) -> None:
        block.check_age()
        if (style := f"background: {MOODS[block.mood]}; color: white") != self._banner.styleSheet():
            self._banner.setStyleSheet(style)
        for label, text in (self._headline, block.headline), (self._detail, block.advice):
            label.setText(printable(text[:1].upper() + text[1:]))
        self.summary.setText(block.figures)
        self._bars.levels = block.levels


class LevelBars(QtWidgets.QWidget):
    """A bar for each antenna: dark up to its mean level, and light up to its peak."""

    levels = np.zeros((0, 2))

    def paintEvent(self, event: Any) -> None:
        painter = QtGui.QPainter(self)
        painter.fillRect(self.rect(), QtCore.Qt.white)
        painter.setPen(QtGui.QColor(INK))
        line = self.fontMetrics().height()
        painter.drawText(self.rect(), QtCore.Qt.AlignHCenter, "Antenna levels, mean and peak, dBFS")
        area = QtCore.QRectF(self.rect()).adjusted(2 * line, line + 4, -4 * line, -line - 4)
        for level in range(LOWEST_DB, 1, 20):
            x = area.left() + area.width() * _share(level)
            painter.fillRect(QtCore.QRectF(x, area.top(), 1, area.height()), QtGui.QColor(GREY))
            label = QtCore.QRectF(x - 2 * line, area.bottom(), 4 * line, line + 4)
            painter.drawText(label, QtCore.Qt.AlignCenter, str(level))
        height = area.height() / max(len(self.levels), 1)
        for antenna in range(len(self.levels)):
            row = QtCore.QRectF(area.left(), area.top() + antenna * height, area.width(), height)
            self._paint_bar(painter, row, antenna)

    def _paint_bar(self, painter: QtGui.QPainter, row: QtCore.QRectF, antenna: int) -> None:
        mean_db, peak_db = self.levels[antenna]
        colour = QtGui.QColor(RED if peak_db > CLIPPING_DB else BLUE)
        bar = row.adjusted(0, row.height() / 8, 0, -row.height() / 8)
        for level, shade in ((peak_db, colour.lighter(170)), (mean_db, colour)):
            bar.setWidth(row.width() * _share(level))
            painter.fillRect(bar, shade)
        line = self.fontMetrics().height()
        if row.height() >= 0.7 * line:
            margins = row.adjusted(-1.5 * line, -line, 3.7 * line, line)
            painter.drawText(margins, QtCore.Qt.AlignVCenter, str(antenna))
            text = "clips" if peak_db > CLIPPING_DB else f"{peak_db:.0f}"
            painter.drawText(margins, QtCore.Qt.AlignVCenter | QtCore.Qt.AlignRight, text)


def _share(level_db: float) -> float:
    return float(np.clip(np.nan_to_num(1 - level_db / LOWEST_DB), 0, 1))
