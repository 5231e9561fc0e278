"""Europe's limits on the time that a licence-exempt transmitter may spend on the air.

docs/sensor-trial.md gives the table's sources, and how far to trust it.
"""

from typing import NamedTuple


class SubBand(NamedTuple):
    """From `low` to `high` Hz, a transmitter may send for the share `duty_cycle` of any hour."""

    low: float
    high: float
    duty_cycle: float

    def __str__(self) -> str:
        return f"{self.low / 1e6:g} to {self.high / 1e6:g} MHz"

    def holds(self, frequency: float, width: float = 0.0) -> bool:
        """Whether a signal of this centre and width, in Hz, lies within it."""
        return self.low <= frequency - width / 2 and frequency + width / 2 <= self.high


EUROPE = (
    SubBand(433.05e6, 434.79e6, 0.1),
    SubBand(863e6, 865e6, 0.001),
    SubBand(865e6, 868e6, 0.01),
    SubBand(868e6, 868.6e6, 0.01),
    SubBand(868.7e6, 869.2e6, 0.001),
    SubBand(869.4e6, 869.65e6, 0.1),
    SubBand(869.7e6, 870e6, 0.01),
)
WHOLE_BAND = SubBand(863e6, 870e6, 0.001)
"""Between its sub-bands lie channels for alarms. The strictest limit is assumed there."""


def european_sub_band(frequency: float) -> SubBand | None:
    """The strictest sub-band with this carrier, WHOLE_BAND between two, and None far from all."""
    found = [band for band in EUROPE if band.holds(frequency)]
    between = WHOLE_BAND if WHOLE_BAND.holds(frequency) else None
    return min(found, key=lambda band: band.duty_cycle, default=between)
