"""The air format together with its receiver."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.air.beacon.format import AirFormat
from ura.air.beacon.synchroniser import Capture, Synchroniser
from ura.air.health import log_warning
from ura.decoder import check_options, decode
from ura.errors import UraError
from ura.frame import Frame
from ura.numerics.arrays import ComplexArray
from ura.numerics.samples import complex_rows
from ura.refinement import Offsets

# Samples synchronised before their frames are decoded, so that captures do not pile up.
_CHUNK = 1 << 18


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
    """

    max_timing: float = 0.25
    max_frequency: float = 40.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep_real("max_timing", 0, 0.5)
        self._keep_real("max_frequency", 0, 1e6)

    def receive(self, y: ArrayLike, **options: Any) -> list[Frame]:
        """Find and decode the frames in raw samples. For a stream, use `Synchroniser`.

        A frame that is cut short, or holds samples that are not finite, is left out. That and
        the faults of the radio are logged to the "ura" logger.

        Args:
            y: (antennas, samples) complex, at any scale that complex64 holds.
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
        synchroniser = Synchroniser(self, len(samples))
        frames = []
        for first in range(0, samples.shape[1], _CHUNK):
            captures = synchroniser.push(samples[:, first : first + _CHUNK])
            frames += [self.decode(capture, **options) for capture in captures]
        frames += [self.decode(capture, **options) for capture in synchroniser.finish()]
        if not frames:
            _refuse_if_unusable(samples)
        if synchroniser.lost:
            log_warning(f"{synchroniser.lost} of {synchroniser.frames} frames were not whole")
        return frames

    def decode(self, capture: Capture, **options: Any) -> Frame:
        """Decode one frame of a `Synchroniser`, in any thread or process.

        The frame's SNRs are per symbol, and its offsets in symbols and cycles a symbol.

        Args:
            options: As for `ura.decode`: users, detector, refine, threads, cancel.
        """
        # The error in measuring the beacon's carrier moves every user alike.
        frequency = (self.max_frequency + 3 * capture.carrier_error) / self.symbol_rate
        offsets = Offsets(self.roll_off, self.max_timing, min(frequency, 0.5))
        return decode(self.scheme, capture.symbols, offsets=offsets, **options)


def _refuse_if_unusable(samples: ComplexArray) -> None:
    """Where no frame was found, name a cause that lies in the numbers themselves."""
    peak = float(np.abs(samples).max(initial=0))
    if not math.isfinite(peak):
        raise UraError("the samples are not finite: NaN or infinite values leave no whole frame")
    if peak and not 1e-32 < peak < 1e38:
        raise UraError(f"samples that peak at {peak:.3g} are outside single precision: scale them")
