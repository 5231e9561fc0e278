"""What a command says before it transmits: how much it will send, and whether Europe allows it."""

import math
from dataclasses import dataclass

from ura.air import Waveform
from ura.radio import Settings, trials
from ura.radio.quirks import quirks_of
from ura.radio.spectrum_rules import WHOLE_BAND, european_sub_band
from ura_cli.outputs import console

HOUR = 3600


@dataclass(frozen=True)
class Airtime:
    """A transmitter's pace.

    Attributes:
        unit: What it sends: "packet", "frame", "burst" or "beacon".
        seconds, interval: How long each lasts, and the time from one to the next, on average.
        most_lines: The most a second, if the packets are lines yet to come. The others are then
            those of the longest packet.
    """

    unit: str
    seconds: float
    interval: float
    most_lines: float | None = None

    @classmethod
    def each_period(cls, unit: str, samples: int, waveform: Waveform) -> "Airtime":
        """Of so many samples once in each of a beacon's periods."""
        rate = waveform.sample_rate
        return cls(unit, samples / rate, waveform.spacing_samples / rate)

    @property
    def share(self) -> float:
        """Of the time on the air."""
        return self.seconds / self.interval

    @property
    def _duty_cycle(self) -> str:
        return f"a duty cycle of {'up to ' if self.most_lines else ''}{_percent(self.share)}"

    def announce(self, settings: Settings, count: int | None) -> None:
        """Print the pace of `count` units, or of a run with no end, and what speaks against it."""
        end = "until it is stopped" if count is None else f"{count:,} in all"
        pace = f"a {self.unit} of {1e3 * self.seconds:.1f} ms every {self.interval:.4g} s, {end}"
        if self.most_lines:
            pace = f"each line as it comes, at most {self.most_lines:g} a second"
        console.note(
            f"sending {pace}: {self._duty_cycle}, or {round(HOUR * self.share, 1):g} s an hour"
        )
        if quirks_of(settings.arguments).leaks and self._keeps_the_radio_on():
            console.note(
                f"note: in between, this radio leaks a carrier at {settings.tuning / 1e6:.9g} MHz. "
                f"Only a pause of {trials.REST_SECONDS:g} s or more between packets turns it off"
            )
        self._check_rules(settings)

    def _keeps_the_radio_on(self) -> bool:
        return self.unit != "packet" or self.interval - self.seconds < trials.REST_SECONDS

    def _check_rules(self, settings: Settings) -> None:
        if (band := european_sub_band(settings.frequency)) is None:
            return
        if band is WHOLE_BAND:
            console.note(
                f"warning: in Europe, {settings.frequency / 1e6:.9g} MHz lies between the "
                "sub-bands for general use, where alarms have their channels"
            )
        elif not band.holds(settings.frequency, settings.width):
            console.note(
                f"note: the signal is {settings.width / 1e3:.4g} kHz wide, and reaches past the "
                f"European sub-band of {band}: centre it, or lower --sample-rate at both ends"
            )
        if self.share > band.duty_cycle * (1 + 1e-9):
            remedy = f"--duty-cycle {_percent(band.duty_cycle)}"
            if self.unit != "packet":
                remedy = (
                    f"--period {math.ceil(10 * self.seconds / band.duty_cycle) / 10:g} at both ends"
                )
            console.note(
                f"warning: {self._duty_cycle} exceeds the European limit of "
                f"{_percent(band.duty_cycle)} for {band}, if it goes on for more than "
                f"{HOUR * band.duty_cycle / self.share:.0f} s in an hour: give {remedy}, "
                "or use a cable"
            )


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
