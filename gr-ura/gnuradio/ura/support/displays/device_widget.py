"""The window of the table of devices."""

import time
from typing import Any

import numpy as np
from gnuradio.ura.device_display import device_display
from gnuradio.ura.support.displays import widget_parts as parts
from gnuradio.ura.support.displays.display_block import ago
from gnuradio.ura.support.displays.widget_parts import BLUE, GREY, INK, RED, pg

from ura.trial import DeviceRow
from ura.trial.counting import Count

MOST_LABELLED = 50
WAITING = "No numbered packet yet. Send some with ura transmit --test-device N."


class Window(parts.Panel):
    """A row for each device, under the totals and any remark on them."""

    def __init__(self, block: device_display) -> None:
        super().__init__(block, WAITING)
        self._table, self._compass = parts.Table(), Compass()
        self._table.setMinimumSize(560, 120)
        self.summary.setWordWrap(True)
        self.add_row((self._table, 3), (self._compass, 1))

    def draw(self, block: device_display) -> None:
        (table := block.table).advance(time.monotonic() - block.zero)  # All may have fallen silent.
        if rows := table.rows():
            self.summary.setText("\n".join([table.summary(), *table.remarks()]))
            self._table.fill([_texts(row, table.counts[row.device]) for row in rows])
            self._compass.show_rows([row for row in rows if row.bearing is not None])


class Compass(parts.Plot):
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


def _texts(row: DeviceRow, count: Count) -> dict[str, str]:
    age, offset = ago(time.time() - (count.epoch or 0) - count.last), row.frequency_offset
    return {
        "Device": str(row.device),
        "Heard  ": f"{row.heard:,}",
        "Lost     ": f"{row.lost:,}",
        "Loss, %": f"{100 * (row.loss or 0):.1f}",
        "Restarts": f"{row.restarts:,}",
        "Repeats": f"{row.repeats:,}",
        "SNR, dB": "" if row.snr_db is None else f"{row.snr_db:.1f}",
        "Offset, kHz": "" if offset is None else f"{offset / 1000:+.1f}",
        "Bearing": "" if row.bearing is None else f"{row.bearing:.0f}°",
        "Last heard": f"{age}: silent" if row.silent else age,
    }
