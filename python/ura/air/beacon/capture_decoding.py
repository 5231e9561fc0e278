"""From a synchronised capture to its messages, within the offsets that a waveform allows."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ura import limits
from ura.air.beacon.echoes import ECHOES, blame_echoes
from ura.air.beacon.format import AirFormat
from ura.air.beacon.reach import Reach, round_up
from ura.air.beacon.synchroniser import Capture
from ura.channels.jakes import SPEED_OF_LIGHT
from ura.codebooks import codebook_for
from ura.decoder import decode
from ura.detection.misfit import MISFIT
from ura.errors import UraError
from ura.frame import Frame
from ura.numerics.arrays import row_energy
from ura.parallel.threads import serial_blas
from ura.refinement import Offsets

MAX_ECHO = 5e-6
"""Seconds after a device that its last echo is looked for: that of 3GPP's typical urban channel."""
MARGIN = 1.2
"""Advice goes this far past what was seen, since the worst device may not have been."""


@dataclass(frozen=True)
class DecodableFormat(AirFormat):
    """The air format, and how far its receiver looks. `Waveform` describes the fields."""

    max_timing: float = 0.25
    max_frequency: float = 40.0
    radius: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep_real("max_timing", 0, 0.5)
        self._keep_real("max_frequency", 0, 1e6)
        self._keep_real("radius", 0, math.inf)
        if self.radius > self.max_radius:
            raise UraError(
                f"radius must be at most {self.max_radius:.0f} m at this symbol rate and slot "
                f"length, not {self.radius:g}: the round trip may take {self._max_delay:g} symbols"
            )

    @property
    def max_radius(self) -> float:
        """The largest `radius`, in whole metres."""
        return float(math.floor(self._max_delay * self._metres_per_symbol))

    @property
    def _max_delay(self) -> float:
        return min(limits.MAX_DELAY_SYMBOLS, self.scheme.slot_length / 4)

    @property
    def _metres_per_symbol(self) -> float:
        return SPEED_OF_LIGHT / 2 / self.symbol_rate

    def decode(self, capture: Capture, **options: Any) -> Frame:
        """Decode one frame of a `Synchroniser`, in any thread or process.

        The frame's SNRs are per symbol, and its offsets in symbols and cycles a symbol. Its
        `warnings` are not logged.

        Args:
            options: As for `ura.decode`: users, detector, refine, threads, cancel.
        """
        # The error in measuring the beacon's carrier moves every user alike.
        frequency = (self.max_frequency + 3 * capture.carrier_error) / self.symbol_rate
        delay = min(self.radius / self._metres_per_symbol, self._max_delay)
        echo = min(MAX_ECHO * self.symbol_rate, self._max_delay)
        total = float(row_energy(capture.symbols.astype(complex)).sum()) / capture.symbols.size
        noise = capture.quiet_power / total if 0 < capture.quiet_power < total else 0.0
        late = capture.lateness
        timing, delay = self.max_timing + late, max(delay - 2 * late, 0)
        offsets = Offsets(self.roll_off, timing, min(frequency, 0.5), delay, echo, noise)
        options["warn"] = None
        frame = decode(self.scheme, capture.symbols, offsets=offsets, **options)
        reach = Reach(codebook_for(frame.scheme), offsets, self._max_delay)
        with serial_blas:
            reach.study(frame, capture.symbols, capture.quiet_power, total)
        # Channels that disagree on the carrier make every device seem as far off.
        hertz = reach.frequency * self.symbol_rate
        excused = 2 * (self.max_frequency + capture.carrier_spread) if capture.carrier_spread else 0
        metres = (reach.delay + late) * self._metres_per_symbol if reach.delay else 0
        needs, warnings = self._advise(metres, hertz if hertz > excused else 0)
        warnings = warnings or blame_echoes(self, frame, capture, total, math.ceil(echo))
        # Devices that are out of reach show no codeword either.
        explained = bool(warnings or hertz)
        causes = {k: text for k, text in frame.warnings.items() if k != MISFIT or not explained}
        return replace(
            frame,
            overloaded=frame.overloaded or ECHOES in warnings,
            timing_offsets=frame.timing_offsets + late,
            symbol_rate=self.symbol_rate,
            needs=needs,
            warnings=warnings | causes,
        )

    def _advise(self, metres: float, hertz: float) -> tuple[dict[str, float], dict[str, str]]:
        """For each setting that falls short of what was seen, a value that would do, and why."""
        needs, warnings = {}, {}
        if metres:
            needs["radius"] = value = min(round_up(MARGIN * metres), self.max_radius)
            warnings["radius"] = (
                f"devices are as late as if {metres:.0f} m away, but the receiver looks only "
                f"{self.radius:.0f} m out: set radius={value:.0f} (--radius {value:.0f})"
            )
        if hertz:
            needs["max_frequency"] = value = round_up(MARGIN * hertz)
            warnings["max_frequency"] = (
                f"devices are up to {hertz:.0f} Hz off the beacon's carrier, but the receiver "
                f"allows {self.max_frequency:g} Hz: set max_frequency={value:g} "
                f"(--max-frequency {value:g})"
            )
        return needs, warnings
