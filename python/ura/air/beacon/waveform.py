"""The air format together with its receiver."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.air.beacon.format import AirFormat
from ura.air.beacon.reach import Reach, round_up
from ura.air.beacon.synchroniser import Capture, Synchroniser
from ura.air.faults import log_warning
from ura.air.receiving.intake import Intake
from ura.channels.jakes import SPEED_OF_LIGHT
from ura.decoder import check_options, decode
from ura.errors import UraError
from ura.frame import Frame
from ura.numerics.arrays import ComplexArray, power
from ura.numerics.samples import complex_rows
from ura.parallel.threads import serial_blas
from ura.refinement import Offsets

# Samples synchronised before their frames are decoded, so that captures do not pile up.
_CHUNK = 1 << 18
MAX_ECHO = 5e-6
"""Seconds after a device that its last echo is looked for: that of 3GPP's typical urban channel."""
MARGIN = 1.2
"""Advice goes this far past what was seen, since the worst device may not have been."""


@dataclass(frozen=True)
class Waveform(AirFormat):
    """A scheme as band-limited bursts behind a beacon, for real radios.

    Attributes:
        scheme: What the bursts carry. One sample of a codeword is one symbol on the air.
        sample_rate: The radio's samples a second.
        samples_per_symbol: Radio samples to a symbol.
        roll_off: The root-raised-cosine pulse's excess bandwidth.
        guard: Symbols of silence between the beacon and the burst.
        back_off_db: How far the mean power of a beacon or burst lies under full scale.
        period: Seconds from one beacon to the next. The receiver takes any spacing.
        max_timing: The most that a device is early or late, in symbols, for the receiver.
        max_frequency: The most that a device is off the beacon's carrier, in Hz, likewise.
        radius: How far from the base station a device may be, in metres, likewise. It is late by
            its round trip. A larger radius costs time, and a little sensitivity.
    """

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

    def receive(
        self, y: ArrayLike, *, radio_rate: float | None = None, shift: float = 0.0, **options: Any
    ) -> list[Frame]:
        """Find and decode the frames in raw samples. For a stream, use `Synchroniser`.

        A frame that is cut short, or holds samples that are not finite, is left out. That, the
        faults of the radio, and devices out of range are logged to the "ura" logger.

        Args:
            y: (antennas, samples) complex, at any scale that complex64 holds.
            radio_rate: The samples' rate, if it is not the waveform's.
            shift: Where the signal's centre lies, in Hz above the samples' own.
            options: As for `ura.decode`: users, detector, refine, threads.

        Returns:
            One frame for each beacon found, in order.
        """
        check_options(**options)
        samples = complex_rows(y)
        if len(samples) > max(samples.shape[1], limits.MAX_ANTENNAS):
            raise UraError(
                f"samples must be (antennas, samples), not {samples.shape}; transpose them"
            )
        intake = Intake(Synchroniser, self, len(samples), radio_rate, shift)
        synchroniser, frames = intake.receiver, []
        with serial_blas:
            for first in range(0, samples.shape[1], _CHUNK):
                captures = intake.push(samples[:, first : first + _CHUNK])
                frames += [self.decode(capture, **options) for capture in captures]
            frames += [self.decode(capture, **options) for capture in intake.finish()]
        for name in {name: None for frame in frames for name in frame.needs}:
            log_warning(max(frames, key=lambda frame: frame.needs.get(name, 0)).warnings[name])
        if not frames:
            _refuse_if_unusable(samples)
            intake.tell_if_nothing()
        if synchroniser.lost:
            log_warning(f"{synchroniser.lost} of {synchroniser.frames} frames were not whole")
        return frames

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
        total = float(power(capture.symbols.astype(complex)).mean())
        noise = capture.quiet_power / total if 0 < capture.quiet_power < total else 0.0
        offsets = Offsets(self.roll_off, self.max_timing, min(frequency, 0.5), delay, echo, noise)
        frame = decode(self.scheme, capture.symbols, offsets=offsets, **options)
        reach = Reach(self.scheme, offsets, self._max_delay)
        with serial_blas:
            reach.study(frame, capture.symbols, capture.quiet_power)
        advice = self._advise(
            reach.delay * self._metres_per_symbol, reach.frequency * self.symbol_rate
        )
        return replace(
            frame,
            symbol_rate=self.symbol_rate,
            needs={name: value for name, value, _ in advice},
            warnings={name: text for name, _, text in advice},
        )

    def _advise(self, metres: float, hertz: float) -> list[tuple[str, float, str]]:
        """Each setting that falls short of what was seen, a value that would do, and a warning."""
        advice = []
        if metres:
            value = min(round_up(MARGIN * metres), self.max_radius)
            text = (
                f"devices are as late as if {metres:.0f} m away, but the receiver looks only "
                f"{self.radius:.0f} m out: set radius={value:.0f} (--radius {value:.0f})"
            )
            advice.append(("radius", value, text))
        if hertz:
            value = round_up(MARGIN * hertz)
            text = (
                f"devices are up to {hertz:.0f} Hz off the beacon's carrier, but the receiver "
                f"allows {self.max_frequency:g} Hz: set max_frequency={value:g} "
                f"(--max-frequency {value:g})"
            )
            advice.append(("max_frequency", value, text))
        return advice


def _refuse_if_unusable(samples: ComplexArray) -> None:
    """Where no frame was found, name a cause that lies in the numbers themselves."""
    peak = float(np.abs(samples).max(initial=0))
    if not math.isfinite(peak):
        raise UraError("the samples are not finite: NaN or infinite values leave no whole frame")
    if peak and not 1e-32 < peak < 1e38:
        raise UraError(f"samples that peak at {peak:.3g} are outside single precision: scale them")
