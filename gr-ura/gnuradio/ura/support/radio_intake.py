"""From a block's inputs, at whatever rate their tags state, into either waveform's receiver."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic

from gnuradio.ura.support.block import Block
from gnuradio.ura.support.radio_input import RadioInput, is_same_rate

from ura import FreeRunning, UraError, Waveform, limits
from ura.air.diagnosis.causes import OPTIONS, Names
from ura.air.faults import Warn
from ura.air.receiving.intake import Intake, R
from ura.numerics.arrays import ComplexArray

MEMORY_SECONDS = 3.0
"""How long a live receiver remembers a fault, so that one which has been mended goes away."""


class RadioIntake(Generic[R]):
    """The library's `Intake` for one run of a block.

    Args:
        receiver: Makes the `Synchroniser` or the `FreeStream`, as for `Intake`.
        radio_rate: None follows the `rx_rate` tags, and is the waveform's rate until one comes.
        warn: Is told of each fault.
        tagged_rate: What the tags last said, if this goes on from an earlier stream.

    Attributes:
        intake: It is replaced if the rate changes, and its `receiver` stays.
        overflows: Gaps so far.
        mistuned: Why the input's rate and the shift do not fit the signal, if they do not.
    """

    def __init__(
        self,
        block: Block,
        receiver: Callable[[Any, int, float | None, Warn], R],
        waveform: Waveform | FreeRunning,
        antennas: int,
        radio_rate: float | None,
        shift: float,
        full_scale: float | None,
        warn: Warn,
        live: bool,
        tagged_rate: float | None = None,
    ) -> None:
        def new_intake(make: Callable[..., R], rate: float | None, shift: float) -> Intake[R]:
            memory = MEMORY_SECONDS if live else None
            return Intake(make, waveform, antennas, rate, shift, full_scale, warn, memory)

        self._new_intake, self._block, self._warn = new_intake, block, warn
        self._live = live
        self._shift, self._follow = limits.real_number("shift", shift), radio_rate is None
        rate = tagged_rate if self._follow else radio_rate
        # Whether a shift fits cannot be judged before the tags have given the rate.
        self.intake = new_intake(receiver, rate, 0.0 if self._follow else shift)
        self._untuned = self._follow and bool(shift)
        self._rate = self.intake.radio_rate
        self.overflows, self.mistuned = 0, ""
        self.reconnect()

    @property
    def names(self) -> Names:
        """How advice should name the settings. A live radio is better retuned than shifted."""
        if not self._live or not self._input.frequency:
            return OPTIONS
        origin = self._input.frequency - self._shift
        return replace(OPTIONS, shift="frequency={} for the radio", origin=origin, radio_rate=None)

    def reconnect(self) -> None:
        """Forget the tags so far, since the block's item counters start again."""
        self._input = RadioInput(self._block, self._rate, self._follow)

    def push(self, samples: ComplexArray, offset: int) -> list[Any]:
        """Take the (antennas, count) samples from item `offset` on, and return what is found."""
        found = []
        for missing, piece in self._input.split(samples, offset):
            if missing != 0:
                self.overflows += 1
                self._warn("the radio dropped samples: lower the sample rate or the load")
                found += self.intake.gap(missing)
            if piece.size:
                self._tune(self._input.rate)
                found += self.intake.push(piece)
        return found

    def _tune(self, rate: float) -> None:
        if is_same_rate(rate, self._rate) and not self._untuned:
            return
        rate = self._rate if is_same_rate(rate, self._rate) else rate
        self._rate, self._untuned, receiver = rate, False, self.intake.receiver
        try:
            self.intake, self.mistuned = (
                self._new_intake(lambda *_: receiver, rate, self._shift),
                "",
            )
        except UraError as error:
            self.mistuned = str(error)
            self._warn(self.mistuned)
