"""The window of the table of devices."""

from datetime import datetime, timezone
from typing import Any

import numpy as np
from gnuradio.ura.support.displays.device_feed import DeviceFeed, Devices
from gnuradio.ura.support.displays.status_feed import ago
from gnuradio.ura.support.displays.widget_parts import (
    BLUE,
    GREY,
    INK,
    RED,
    Panel,
    Plot,
    Table,
    pg,
    plain_label,
)

from ura.trial import DeviceRow

HEADINGS = [
    *("Device", "Heard  ", "Lost     ", "Loss, %", "Restarts", "Repeats"),
    *("SNR, dB", "Offset, kHz", "Bearing", "Last heard"),
]
MOST_LABELLED = 50
WAITING = "No numbered packet yet. Send some with ura transmit --test-device N."


class DeviceWidget(Panel):
    """A row for each device, under the totals and any remark on them."""

    def __init__(self, feed: DeviceFeed, title: str) -> None:
        super().__init__(feed.take, title, WAITING)
        self._remarks, self._table = plain_label("remarks"), Table()
        self._remarks.setWordWrap(True)
        self._remarks.hide()
        self._table.fill(HEADINGS, [])
        self._table.setMinimumSize(560, 120)
        self._compass = Compass()
        self.grid.addWidget(self._remarks, 2, 0, 1, -1)
        for column, (widget, stretch) in enumerate(((self._table, 3), (self._compass, 0))):
            self.grid.addWidget(widget, 3, column)
            self.grid.setColumnStretch(column, stretch)
        self.grid.setRowStretch(3, 1)

    def draw(self, picture: Devices) -> None:
        self.summary.setText(picture.summary)
        self._remarks.setText("\n".join(picture.remarks))
        self._remarks.setVisible(bool(picture.remarks))
        self._table.fill(HEADINGS, [(None, _texts(row)) for row in picture.rows])
        placed = [row for row in picture.rows if row.bearing is not None]
        self.grid.setColumnStretch(1, 2 if placed else 0)
        self._compass.show_rows(placed)


class Compass(Plot):
    """The devices around the array, with north at the top. It is hidden while there are none."""

    def __init__(self) -> None:
        super().__init__("Bearings: the weaker, the further out. Red is silent.", "", "")
        self.hide()
        self.item.setAspectLocked()
        self.item.setRange(xRange=(-1.15, 1.15), yRange=(-1.15, 1.15))
        for side in ("left", "bottom"):
            self.item.hideAxis(side)
        self.item.plot(*_place(np.arange(361), 1.0), pen=GREY)
        self.item.plot([0], [0], symbol="+", symbolBrush=INK)
        for quarter, name in enumerate(("N 0°", "E 90°", "S 180°", "W 270°")):
            self._label(name, *_place(90 * quarter, 1.08), (0.5, 0.5))
        self.points = self.add_points("devices", size=8)
        self._numbers = [self._label("", 0, 0, (0, 1)) for _ in range(MOST_LABELLED)]

    def show_rows(self, rows: list[DeviceRow]) -> None:
        self.setVisible(bool(rows))
        rows = sorted(rows, key=lambda row: not row.silent)
        levels = np.array([row.snr_db or 0.0 for row in rows])
        radii = np.interp(levels, (levels.min(initial=0), levels.max(initial=20)), (0.95, 0.25))
        east, north = _place(np.array([row.bearing for row in rows]), radii)
        brushes = pg.mkBrush(BLUE), pg.mkBrush(RED)
        self.points.setData(east, north, brush=[brushes[row.silent] for row in rows])
        for label, row, *place in zip(self._numbers, rows, east, north):
            label.setText(str(row.device) if row.silent or len(rows) <= MOST_LABELLED else "")
            label.setPos(*place)

    def _label(self, text: str, east: float, north: float, anchor: tuple[float, float]) -> Any:
        self.item.addItem(label := pg.TextItem(text, INK, anchor=anchor))
        label.setPos(east, north)
        return label


def _place(bearings: Any, radii: Any) -> tuple[Any, Any]:
    return radii * np.sin(np.radians(bearings)), radii * np.cos(np.radians(bearings))


def _texts(row: DeviceRow) -> list[str]:
    last = datetime.fromisoformat(str(row.last_utc).replace("Z", "+00:00"))
    age = ago((datetime.now(timezone.utc) - last).total_seconds())
    return [
        str(row.device),
        f"{row.heard:,}",
        f"{row.lost:,}",
        f"{100 * (row.loss or 0):.1f}",
        f"{row.restarts:,}",
        f"{row.repeats:,}",
        "" if row.snr_db is None else f"{row.snr_db:.1f}",
        "" if row.frequency_offset is None else f"{row.frequency_offset / 1000:+.1f}",
        "" if row.bearing is None else f"{row.bearing:.0f}°",
        f"{age}: silent" if row.silent else age,
    ]
