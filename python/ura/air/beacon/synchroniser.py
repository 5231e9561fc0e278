"""A continuous stream of raw samples to frames that are ready to decode."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ura.air.beacon.demodulation import demodulate, quiet_power
from ura.air.beacon.faults import Checkup, check_channels
from ura.air.beacon.finder import BeaconFinder, Sighting
from ura.air.beacon.format import MAX_CLOCK_OFFSET, AirFormat, check_waveform, whole_periods
from ura.air.faults import Fault, Warn, Warner, log_warning
from ura.air.levels import LevelWatch
from ura.numerics.arrays import ComplexArray, is_finite
from ura.parallel.threads import serial_blas

_CHECKUP_FRAMES = 32
"""Channels that disagree are compared in one of so many frames, and after a gap."""
_NOT_FINITE = Fault(
    "not finite", "the samples hold NaN or infinite values: the frames that they touch are lost"
)


@dataclass(frozen=True, eq=False)
class Capture:
    """One frame with the offsets that all its users share removed. `Waveform.decode` reads it.

    Attributes:
        number: Frames before this one, the lost ones included.
        start: The place in the stream of the beacon's first sample.
        symbols: (antennas, frame_length) complex64 matched-filter output, on the input's scale.
        carrier_offset: How far the beacon lies above the receiver's carrier, in Hz.
        carrier_error: The standard deviation of that measurement, in Hz.
        clock_offset: How much faster the receiver's sample clock is than the senders', in ppm.
        beacon_snr_db: The beacon's signal-to-noise ratio per sample and antenna.
        warnings: The faults of the radio that this frame shows.
        quiet_power: Noise per symbol and antenna between the beacon and the bursts; 0 if unknown.
        carrier_spread: By how many Hz the channels disagree on the carrier, if they clearly do.
        lateness: The part of a symbol by which the symbols were sampled after the beacon's timing.
    """

    number: int
    start: float
    symbols: ComplexArray
    carrier_offset: float
    carrier_error: float
    clock_offset: float
    beacon_snr_db: float
    warnings: tuple[Fault, ...]
    quiet_power: float = 0.0
    carrier_spread: float = 0.0
    lateness: float = 0.0


class Synchroniser:
    """Finds the frames in a stream. It does not decode them, so it keeps up with a radio.

    Args:
        full_scale: The I or Q value at which the radio clips, if known. Without it, clipping
            is noticed only where it leaves flat tops.
        warn: Called with one line for each fault of the radio, the first time that it shows.

    Attributes:
        frames: Frames so far, the lost ones included.
        lost: Frames cut by a gap, by samples that are not finite, or by the end of the stream.
            Frames that vanish whole in a gap count too, if beacons come at the waveform's period.
        gaps: Calls of `gap`.
    """

    def __init__(
        self,
        waveform: AirFormat,
        antennas: int,
        full_scale: float | None = None,
        warn: Warn = log_warning,
    ) -> None:
        self._air = check_waveform(waveform)
        self._warner = Warner.of(warn)
        # Behind an `Intake`, which shares its warner, the levels have been watched already.
        self._levels = None if self._warner is warn else LevelWatch(full_scale)
        # Half the last pulse's tail is enough, so a frame at the very end needs no `finish`.
        span = (
            math.ceil(waveform.frame_samples * (1 + MAX_CLOCK_OFFSET)) - waveform.tail_samples // 2
        )
        self._finder = BeaconFinder(waveform, antennas, span)
        self._last_start: float | None = None
        self._last_break = -1
        self._checkup, self._checkup_due = Checkup([]), 0
        self.frames = self.lost = self.gaps = 0

    @property
    def position(self) -> int:
        """Samples of the stream so far, with those that gaps are known to have missed."""
        return self._finder.position

    @property
    def taken(self) -> int:
        """About how many of those a neighbour was on the air for. One antenna cannot tell."""
        return round(self._finder.taken_share * self.position)

    def push(self, y: ArrayLike) -> list[Capture]:
        """Take (antennas, count) more samples, and return the frames that are now complete."""
        sightings = self._finder.push(y)
        if self._levels:
            self._warner.tell(self._levels.push(samples := np.asarray(y)))
            if samples.shape[1] >= self._air.frame_samples:  # No more may come.
                self._warner.tell(self._levels.look(last=True))
        # A value on another antenna shows in the frame that it spoils.
        if not is_finite(np.asarray(y)[self._finder.few]):
            self._warner(_NOT_FINITE)
            self._last_break = self.position
        return self._capture(sightings)

    def gap(self, missing: int | None = None) -> list[Capture]:
        """Note that samples were dropped here, and return the whole frames before them."""
        captures = self._capture(self._finder.interrupt(missing))
        self.gaps, self._checkup_due = self.gaps + 1, 0
        self._last_break = self.position
        if self._levels:
            self._levels.position = self.position
        if missing is None:
            self._last_start = None
        return captures

    def flush(self) -> list[Capture]:
        """Nothing, since no whole frame waits for more samples."""
        return []

    def finish(self) -> list[Capture]:
        """Note that the stream has ended, and return its last frames."""
        return self._capture(self._finder.interrupt(0))

    def _capture(self, sightings: Iterable[Sighting]) -> list[Capture]:
        captures, tail = [], self._air.tail_samples
        with serial_blas:  # Its products are small, and BLAS threads would spin between them.
            for sighting in sightings:
                start = sighting.first + sighting.fit.start
                self._count_vanished(start)
                # The outer tails of the first and last pulse may be cut.
                if is_finite(sighting.between(tail, self._air.frame_samples - tail)):
                    captures.append(self._demodulate(sighting, start))
                else:
                    self.lost += 1
                self.frames += 1
        return captures

    def _count_vanished(self, start: float) -> None:
        if self._last_start is not None and self._last_start < self._last_break:
            vanished = max(whole_periods(self._air, start - self._last_start) - 1, 0)
            self.frames += vanished
            self.lost += vanished
        self._last_start = start

    def _demodulate(self, sighting: Sighting, start: float) -> Capture:
        air, fit = self._air, sighting.fit
        symbols, clock, lateness = demodulate(air, sighting.samples, fit)
        if fit.agreed:
            self._checkup = Checkup([])
        elif self.frames >= self._checkup_due:
            self._checkup = check_channels(air, sighting)
            self._checkup_due = self.frames + _CHECKUP_FRAMES
        faults = self._checkup.faults
        if levels := self._levels:
            ago = levels.position - start
            faults = levels.look(last=True) + levels.clipping(ago, ago - air.frame_samples) + faults
        self._warner.tell(faults)
        return Capture(
            number=self.frames,
            start=start - clock * air.beacon_samples / 2,
            symbols=symbols,
            carrier_offset=fit.frequency * air.sample_rate,
            carrier_error=fit.frequency_error * air.sample_rate,
            clock_offset=clock * 1e6,
            beacon_snr_db=fit.snr_db,
            warnings=tuple({fault.cause: fault for fault in faults}.values()),
            quiet_power=quiet_power(air, sighting.samples, fit),
            carrier_spread=self._checkup.carrier_spread,
            lateness=lateness,
        )
