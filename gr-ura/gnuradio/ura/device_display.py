"""The live table of a trial's devices."""

from typing import Any

from gnuradio.ura.support.displays.device_feed import DeviceFeed
from gnuradio.ura.support.displays.display_block import DisplayBlock


class device_display(DisplayBlock):
    """Counts the test payloads among any receiver's `messages`, in a row for each device.

    Args:
        title: Text above the table.
    """

    def __init__(self, *, title: str = "") -> None:
        super().__init__("ura_device_display", title)
        self._feed = DeviceFeed()
        self.add_message_input("messages", self._feed.add)

    def to_csv(self) -> str:
        """The table so far, as `ura receive --table` writes it."""
        return self._feed.to_csv()

    def make_widget(self, title: str) -> Any:
        from gnuradio.ura.support.displays.device_widget import DeviceWidget

        return DeviceWidget(self._feed, title)
