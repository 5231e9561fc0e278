"""Europe's limits on the time that a licence-exempt transmitter may spend on the air.

docs/sensor-trial.md gives the table's sources, and how far to trust it.
"""

import math
from collections import deque
from typing import NamedTuple

from ura.air import Waveform
from ura.errors import UraError

HOUR = 3600


class SubBand(NamedTuple):
    """From `low` to `high` Hz, a transmitter may send for the share `duty_cycle` of any hour."""

    low: float
    high: float
    duty_cycle: float

    def __str__(self) -> str:
        return f"{self.low / 1e6:g} to {self.high / 1e6:g} MHz"

    @property
    def rule(self) -> str:
        """The limit in words."""
        return f"the European limit of {percent(self.duty_cycle)} for {self}"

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


def european_sub_band(frequency: float, width: float = 0.0) -> SubBand | None:
    """The strictest sub-band that a signal touches, or WHOLE_BAND if its carrier is between two.

    None means that no limit is known there.
    """
    if WHOLE_BAND.holds(frequency) and not any(band.holds(frequency) for band in EUROPE):
        return WHOLE_BAND
    touched = [band for band in EUROPE if band.holds(frequency, -width)]
    return min(touched, key=lambda band: band.duty_cycle, default=None)


def check_period(
    waveform: Waveform,
    frequency: float,
    duty_cycle: float | None = None,
    samples: int | None = None,
    flags: tuple[str, str] = ("period", "duty_cycle"),
) -> None:
    """Refuse a period at which a beacon trial is on the air for too much of the time.

    Args:
        duty_cycle: The largest share allowed. None: the limit at `frequency`, if one is known.
        samples: What this radio sends in each period. None: a whole frame.
        flags: What the user calls the period and the duty cycle.
    """
    share = (samples or waveform.frame_samples) / waveform.spacing_samples
    if duty_cycle:
        rule = f"the {percent(duty_cycle)} that {flags[1]} allows"
    elif band := european_sub_band(frequency, waveform.bandwidth):
        duty_cycle, rule = band.duty_cycle, band.rule
    else:
        return
    if share > duty_cycle:
        # A period that suits a whole frame suits every radio of the trial.
        period = math.ceil(10 * waveform.frame_samples / waveform.sample_rate / duty_cycle) / 10
        raise UraError(
            f"a duty cycle of {percent(share)} exceeds {rule}: give {flags[0]} {period:g} at both "
            f"ends, or in a cable or with a licence {flags[1]} {math.ceil(100 * share) / 100:g}"
        )


class LastHour:
    """A transmitter's time on the air, for one whose pace is not known beforehand.

    Attributes:
        seconds: In the hour up to the latest `spend`.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self._spent: deque[tuple[float, float]] = deque()

    def spend(self, seconds: float, now: float, duty_cycle: float) -> bool:
        """Count `seconds` from the time `now` on, or return False if the hour has no room."""
        while self._spent and self._spent[0][0] < now - HOUR:
            self.seconds -= self._spent.popleft()[1]
        if self.seconds + seconds > duty_cycle * HOUR:
            return False
        self.seconds += seconds
        self._spent.append((now + seconds, seconds))
        return True


def percent(share: float) -> str:
    """A share in words."""
    return f"{100 * share:.3g}%"
