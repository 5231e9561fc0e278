"""Which trials a radio can take part in, for refusals that say what to do instead."""

from dataclasses import dataclass

from ura.errors import UraError


@dataclass(frozen=True)
class Abilities:
    """What an open radio says of itself.

    Attributes:
        inputs, outputs: Its receive and transmit channels.
        duplex: Whether it can receive and transmit at once.
        clock: Whether it claims to keep time.
    """

    inputs: int
    outputs: int
    duplex: bool
    clock: bool

    def refusal(self, reason: str) -> UraError:
        """An error that gives `reason`, and then the trials that the radio can do."""
        both = self.duplex and self.inputs and self.outputs
        sends = "free, bench, beacon or cell" if both else "free, bench or beacon"
        hears = "free, bench or cell" if both else "free or bench"
        antennas = "1" if self.inputs == 1 else f"1 to {self.inputs}"
        uses = [f"`ura transmit --trial {sends}`"] if self.outputs else []
        uses += [f"`ura receive --trial {hears}` with --antennas {antennas}"] if self.inputs else []
        return UraError(f"{reason}. It can run {', and '.join(uses)}" if uses else reason)

    def check_channels(self, transmit: bool, wanted: int) -> None:
        """Refuse more channels than there are."""
        kind, count = ("transmit", self.outputs) if transmit else ("receive", self.inputs)
        if not count:
            raise self.refusal(f"the radio cannot {kind}")
        if wanted > count:
            channels = "channel" if count == 1 else "channels"
            raise self.refusal(f"the radio has {count} {kind} {channels}, not {wanted}")

    def check_duplex(self) -> None:
        """Refuse a radio that cannot be a base station or a device of a cell."""
        if not self.outputs or not self.inputs:
            raise self.refusal(f"the radio cannot {'transmit' if self.inputs else 'receive'}")
        if not self.duplex:
            raise self.refusal("the radio is half duplex: it cannot receive while it transmits")
