"""What a command says before it transmits: how much it will send, and whether Europe allows it."""

import argparse
from dataclasses import dataclass

from ura.air import Waveform
from ura.radio import Settings, trials
from ura.radio.quirks import quirks_of
from ura.radio.spectrum_rules import HOUR, WHOLE_BAND, check_period, european_sub_band, percent
from ura_cli.outputs import console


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
    def each_period(
        cls, unit: str, samples: int, waveform: Waveform, args: argparse.Namespace
    ) -> "Airtime":
        """Of so many samples in each of a beacon's periods. More than is allowed is refused."""
        flags = "--period", "--duty-cycle"
        check_period(waveform, args.frequency, args.duty_cycle, samples, flags)
        rate = waveform.sample_rate
        return cls(unit, samples / rate, waveform.spacing_samples / rate)

    @property
    def share(self) -> float:
        """Of the time on the air."""
        return self.seconds / self.interval

    @property
    def _duty_cycle(self) -> str:
        return f"a duty cycle of {'up to ' if self.most_lines else ''}{percent(self.share)}"

    def announce(self, settings: Settings, count: int | None) -> None:
        """Print the pace of `count` units, or of a run with no end, and what speaks against it."""
        end = "until it is stopped" if count is None else f"{count:,} in all"
        pace = f"a {self.unit} of {1e3 * self.seconds:.1f} ms every {self.interval:.4g} s, {end}"
        if self.most_lines:
            pace = f"each line as it comes, at most {self.most_lines:g} a second"
        console.note(
            f"sending {pace}: {self._duty_cycle}, or {round(HOUR * self.share, 1):g} s an hour"
        )
        rests = self.unit == "packet" and self.interval - self.seconds >= trials.REST_SECONDS
        if quirks_of(settings.arguments).leaks and not rests:
            console.note(
                f"note: in between, this radio leaks a carrier at {settings.tuning / 1e6:.9g} MHz. "
                f"Only a pause of {trials.REST_SECONDS:g} s or more between packets turns it off"
            )
        self._check_rules(settings)

    def _check_rules(self, settings: Settings) -> None:
        if (band := european_sub_band(settings.frequency, settings.width)) is None:
            console.note(
                f"note: gr-ura knows no limit on the duty cycle at {settings.frequency / 1e6:.9g} "
                "MHz: check your country's rules"
            )
            return
        if band is WHOLE_BAND:
            console.note(
                f"warning: in Europe, {settings.frequency / 1e6:.9g} MHz lies between the "
                "sub-bands for general use, where alarms have their channels"
            )
        elif not band.holds(settings.frequency, settings.width):
            console.note(
                f"note: the signal is {settings.width / 1e3:.4g} kHz wide, and does not fit one "
                "European sub-band: centre it, or lower --sample-rate at both ends"
            )
        if self.share > band.duty_cycle * (1 + 1e-9):
            console.warn(
                f"{self._duty_cycle} exceeds {band.rule}, if it goes on for more than "
                f"{HOUR * band.duty_cycle / self.share:.0f} s in an hour: use a cable, or leave "
                "out --duty-cycle"
            )
