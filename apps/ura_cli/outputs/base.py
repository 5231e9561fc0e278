"""What every output of `ura decode` and `ura receive` offers."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ura.air.kinds import Signal, kind_of
from ura.air.receiving import Counts
from ura.scheme import AnyScheme
from ura.trial import DeviceTable
from ura_cli.outputs.console import Row


@dataclass(frozen=True)
class Run:
    """What an output knows before the first sample.

    Attributes:
        signal: The waveform, or the scheme of bare frames.
        live: The source is a radio, so no output may hold it up.
        timed: Rows may have `utc`.
        frequency: The signal's carrier in Hz, if it is known.
    """

    signal: Signal
    live: bool
    timed: bool
    antennas: int = 1
    frequency: float | None = None

    @property
    def scheme(self) -> Any:
        """That of the messages, or None for free-running packets."""
        return kind_of(self.signal).scheme(self.signal)

    @cached_property
    def devices(self) -> DeviceTable:
        """Who has been heard. One output fills it, and any may read it."""
        return DeviceTable(in_frames=isinstance(self.signal, AnyScheme))


class Output:
    """Making one checks its flags. If it names `flags`, it is made only when one is given."""

    flags = ""

    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        """Add its flags."""

    def __init__(self, args: argparse.Namespace, run: Run) -> None:
        """Open it, before any radio is."""

    def add(self, rows: Sequence[Row]) -> None:
        """Take those of one frame, or that of one packet."""

    def tick(self, counts: Counts) -> None:
        """Called after every read, and ten times a second while there is nothing to read."""

    def close(self, counts: Counts) -> None:
        """Deliver what is held. It is called after an error or a signal too, and may raise."""
