"""The window of the display of a radio receiver's state."""

from typing import Any

import numpy as np
from gnuradio.ura.support.displays.status_feed import Status, StatusFeed
from gnuradio.ura.support.displays.widget_parts import BLUE, GREY, INK, RED, Panel, plain_label
from PyQt5 import QtCore, QtGui, QtWidgets

from ura.files.messages import printable
from ura.numerics.arrays import FloatArray

MOODS = {"waiting": "#5b6169", "good": "#1c7a3c", "doubtful": "#b35400", "bad": RED}
LOWEST_DB = -80
CLIPPING_DB = -0.2
"""A peak above this is drawn in red. An 8-bit converter's largest value is just over it."""


class StatusWidget(Panel):
    """A banner whose colour tells the state, with the warning in it, beside the level bars."""

    def __init__(self, feed: StatusFeed, title: str) -> None:
        super().__init__(feed.take, title, "")
        self._headline, self._warning = plain_label("headline"), plain_label("warning")
        self._headline.setStyleSheet("font-size: 17pt; font-weight: bold")
        self._warning.setWordWrap(True)
        self._warning.setAlignment(QtCore.Qt.AlignTop)
        self._warning.setFixedHeight(3 * self.fontMetrics().lineSpacing())
        self._banner = QtWidgets.QFrame()
        lines = QtWidgets.QVBoxLayout(self._banner)
        lines.setSpacing(2)
        for label in (self._headline, self.summary, self._warning):
            lines.addWidget(label)
        self.summary.setStyleSheet("font-weight: bold")
        self.summary.setWordWrap(True)
        self.summary.setAlignment(QtCore.Qt.AlignTop)
        self.summary.setFixedHeight(2 * self.fontMetrics().lineSpacing())
        self._bars = LevelBars()
        self.grid.addWidget(self._banner, 2, 0)
        self.grid.addWidget(self._bars, 2, 1)
        self.grid.setColumnStretch(0, 2)
        self.grid.setColumnStretch(1, 1)
        self.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Fixed)
        self._mood = ""

    def draw(self, picture: Status) -> None:
        if picture.mood != self._mood:
            self._mood = picture.mood
            self._banner.setStyleSheet(f"background: {MOODS[picture.mood]}; color: white")
        self._headline.setText(printable(picture.headline))
        self.summary.setText(picture.figures)
        self._warning.setText(printable(picture.warning or picture.note))
        self._bars.mean_db, self._bars.peak_db = picture.mean_db, picture.peak_db


class LevelBars(QtWidgets.QWidget):
    """A bar for each antenna: dark up to its mean level, and light up to its peak."""

    def __init__(self) -> None:
        super().__init__()
        self.mean_db: FloatArray = np.zeros(0)
        self.peak_db: FloatArray = np.zeros(0)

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
        height = area.height() / max(len(self.peak_db), 1)
        for antenna in range(len(self.peak_db)):
            row = QtCore.QRectF(area.left(), area.top() + antenna * height, area.width(), height)
            self._paint_bar(painter, row, antenna)

    def _paint_bar(self, painter: QtGui.QPainter, row: QtCore.QRectF, antenna: int) -> None:
        peak_db = self.peak_db[antenna]
        colour = QtGui.QColor(RED if peak_db > CLIPPING_DB else BLUE)
        bar = row.adjusted(0, row.height() / 8, 0, -row.height() / 8)
        for level, shade in ((peak_db, colour.lighter(170)), (self.mean_db[antenna], colour)):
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
