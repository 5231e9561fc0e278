"""The live table of a trial's devices."""

from gnuradio.ura.support.displays.device_feed import DeviceFeed
from gnuradio.ura.support.displays.display_block import DisplayBlock


class device_display(DisplayBlock):
    """Counts the test payloads among any receiver's `messages`, in a row for each device.

    Args:
        title: Text above the table.
    """

    def __init__(self, *, title: str = "") -> None:
        self._devices = feed = DeviceFeed()
        super().__init__("ura_device_display", feed, title)
        self.add_feed_input("messages", feed.add)

    def to_csv(self) -> str:
        """The table so far, as `ura receive --table` writes it."""
        with self._devices.lock:
            return self._devices.table.to_csv()
