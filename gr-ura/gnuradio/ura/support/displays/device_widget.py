"""The window of the table of devices."""

from datetime import datetime, timezone

from gnuradio.ura.support.displays.device_feed import DeviceFeed, Devices
from gnuradio.ura.support.displays.status_feed import ago
from gnuradio.ura.support.displays.widget_parts import Panel, Table, plain_label

from ura.trial import DeviceRow

HEADINGS = [
    *("Device", "Heard  ", "Lost     ", "Loss, %", "Restarts", "Repeats"),
    *("SNR, dB", "Offset, kHz", "Last heard"),
]
WAITING = "No test payload yet. Send some with ura transmit --test-device N."


class DeviceWidget(Panel):
    """A row for each device, under the totals and any remark on them."""

    def __init__(self, feed: DeviceFeed, title: str) -> None:
        super().__init__(feed.take, title, WAITING)
        self._remarks, self._table = plain_label("remarks"), Table()
        self._remarks.setWordWrap(True)
        self._remarks.hide()
        self._table.fill(HEADINGS, [])
        self._table.setMinimumSize(560, 120)
        self.grid.addWidget(self._remarks, 2, 0)
        self.grid.addWidget(self._table, 3, 0)
        self.grid.setRowStretch(3, 1)

    def draw(self, picture: Devices) -> None:
        self.summary.setText(picture.summary)
        self._remarks.setText("\n".join(picture.remarks))
        self._remarks.setVisible(bool(picture.remarks))
        self._table.fill(HEADINGS, [(None, _texts(row)) for row in picture.rows])


def _texts(row: DeviceRow) -> list[str]:
    last = datetime.fromisoformat(str(row.last_utc).replace("Z", "+00:00"))
    return [
        str(row.device),
        f"{row.heard:,}",
        f"{row.lost:,}",
        f"{100 * row.loss:.1f}",
        f"{row.restarts:,}",
        f"{row.repeats:,}",
        "" if row.snr_db is None else f"{row.snr_db:.1f}",
        "" if row.frequency_offset is None else f"{row.frequency_offset / 1000:+.1f}",
        ago((datetime.now(timezone.utc) - last).total_seconds()),
    ]
