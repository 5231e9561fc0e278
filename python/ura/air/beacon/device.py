"""A device of the cell: it follows the beacons, and times, tunes and scales its bursts by them."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ura import limits
from ura.air.beacon.finder import BeaconFinder, Sighting
from ura.air.beacon.format import AirFormat, check_waveform, whole_periods, within_full_scale
from ura.air.faults import Fault, Warn, Warner, log_warning
from ura.air.levels import LevelWatch
from ura.dsp.spectra import resample, rotate
from ura.numerics.arrays import ComplexArray, is_finite

# Beacons over which the clock is measured. More would follow a warming crystal too slowly.
_HISTORY = 8
# Periods past the last beacon heard for which its time and frequency are still trusted.
_MAX_COAST = 8
MAX_LEAD = _MAX_COAST - 2
"""Periods ahead of the received stream for which a burst can always be prepared."""
# Beacons in a row at the wrong time before a warning. An underflow at the base station gives one.
_MAX_STRAYS = 4


@dataclass(frozen=True)
class Beacon:
    """A beacon as a device heard it.

    Attributes:
        start: The place in the device's stream of its first sample.
        carrier_offset: How far it lies above the device's carrier, in Hz.
        power_db: Its power, in dB over full scale.
        snr_db: Its signal-to-noise ratio per sample.
    """

    start: float
    carrier_offset: float
    power_db: float
    snr_db: float


@dataclass(frozen=True, eq=False)
class TimedBurst:
    """A burst with every correction applied.

    Attributes:
        start: Send the first sample at the time of this sample of the received stream.
        samples: (count,) complex64.
        gain_db: How far under full power the samples are scaled: zero or less.
        probe: Whether it carries no message, and serves only to measure the radio.
    """

    start: int
    samples: ComplexArray
    gain_db: float
    probe: bool = False


class Device:
    """Locks to the beacons in one received channel, and prepares answers to those still to come.

    A host cannot turn round within the guard time, so the device predicts the next beacon from
    the last few. Its receiver and transmitter must share an oscillator and a frequency.

    Args:
        full_power_db: The beacon's power, in dB over full scale, up to which the device sends
            at full power. For each dB more it sends a dB less.
        delay: Samples by which to send early: the radio's own delay, out and in.
        warn: Called with one line if the receiver clips, or the period is wrong.
    """

    def __init__(
        self,
        waveform: AirFormat,
        full_power_db: float = -40.0,
        delay: float = 0.0,
        warn: Warn = log_warning,
    ) -> None:
        self._air = check_waveform(waveform)
        self._period = waveform.period_samples
        self._full_power_db = limits.real_number("full_power_db", full_power_db, -200, 200)
        self.delay = limits.real_number("delay", delay, -self._period, self._period)
        self._warner = Warner(warn)
        self._finder = BeaconFinder(waveform, 1, 2 * waveform.beacon_samples)
        self._levels = LevelWatch(None)
        self._beacons: deque[tuple[int, Beacon]] = deque(maxlen=_HISTORY)
        self._free_from = self._strays = 0

    @property
    def position(self) -> int:
        """Samples of the stream so far, with those that gaps are known to have missed."""
        return self._finder.position

    @property
    def locked(self) -> bool:
        """Whether the last two beacons were a whole number of periods apart, and are recent."""
        if len(self._beacons) < 2:
            return False
        return self.position < self.beacon.start + _MAX_COAST * self._period

    @property
    def beacon(self) -> Beacon:
        """The latest, of a device that is locked."""
        return self._beacons[-1][1]

    def push(self, y: ArrayLike) -> list[Beacon]:
        """Take (count,) or (1, count) more received samples, and return the new beacons."""
        sightings = self._finder.push(samples := np.atleast_2d(y))
        if not self._free_from:  # From then on its own bursts may clip, which does no harm.
            self._warner.tell(self._levels.push(samples))
        return self._follow(sightings)

    def gap(self, missing: int | None = None) -> None:
        """Note that samples were dropped here. If it is not known how many, the lock is lost."""
        self._follow(self._finder.interrupt(missing))
        if missing is None:
            self._beacons.clear()

    def answer(self, bits: ArrayLike, earliest: int, latest: float = math.inf) -> TimedBurst | None:
        """Prepare a (message_bits,) message for the first frame that is still within reach.

        Args:
            earliest: The first place in the stream at which the radio could start to send.
            latest: A frame after this place is left for a later call, which will know more.

        Returns:
            None if the device is not locked, or has already answered that frame.
        """
        if not self.locked:
            return None
        air, last, period = self._air, self.beacon, self._heard_period()
        stretch, time = period / self._period, self._next_time(air.burst_offset, earliest)
        stale = time + self.delay > last.start + (_MAX_COAST + 1) * period
        if stale or not self._free_from <= time <= latest:
            return None

        start = math.floor(time)
        count = math.ceil(air.burst_samples * stretch)
        burst = air.burst(np.atleast_2d(bits))[0]
        burst = resample(burst, (start - time) / stretch, 1 / stretch, count)
        burst = within_full_scale(rotate(burst, last.carrier_offset / air.sample_rate), None)
        gain_db = self._gain_db()
        self._free_from = start + count
        return TimedBurst(start, burst * np.float32(10 ** (gain_db / 20)), gain_db)

    def _next_time(self, offset: float, earliest: float) -> float:
        """The first place from `earliest` on at which to send, to be `offset` after a beacon."""
        period, middle = self._heard_period(), self._air.beacon_samples / 2
        time = self.beacon.start + middle + (offset - middle) * period / self._period
        return earliest + (time - self.delay - earliest) % period

    def _gain_db(self) -> float:
        return min(self._full_power_db - self.beacon.power_db, 0.0)

    def _follow(self, sightings: Iterable[Sighting]) -> list[Beacon]:
        heard = []
        for sighting in sightings:
            fit, tail = sighting.fit, self._air.tail_samples
            samples = sighting.between(tail, self._air.beacon_samples - tail)
            if not is_finite(samples):
                continue
            self._warner.tell(self._levels.push(samples) + self._levels.look())
            beacon = Beacon(
                start=sighting.first + fit.start,
                carrier_offset=fit.frequency * self._air.sample_rate,
                power_db=10 * math.log10(fit.powers[0]),
                snr_db=fit.snr_db,
            )
            self._remember(beacon)
            heard.append(beacon)
        return heard

    def _remember(self, beacon: Beacon) -> None:
        number = 0
        if self._beacons:
            last_number, last = self._beacons[-1]
            periods = whole_periods(self._air, beacon.start - last.start)
            number = last_number + periods
            self._strays = 0 if periods else self._strays + 1
            if self._strays >= _MAX_STRAYS:
                apart = (beacon.start - last.start) / self._air.sample_rate
                text = (
                    f"no lock: beacons are {apart:.4g} s apart, but the waveform's period is "
                    f"{self._air.period:g} s"
                )
                self._warner(Fault("period", text))
            if not 0 < periods <= _MAX_COAST or self._has_jumped(beacon, periods):
                self._beacons.clear()
        self._beacons.append((number, beacon))

    def _has_jumped(self, beacon: Beacon, periods: int) -> bool:
        """Whether the beacon is further from its forecast than noise and drift can explain."""
        if len(self._beacons) < 2:
            return False
        expected = self.beacon.start + periods * self._heard_period()
        return abs(beacon.start - expected) > self._air.samples_per_symbol / 4 * periods

    def _heard_period(self) -> float:
        """The period in samples of the device's own clock."""
        (first_number, first), (last_number, last) = self._beacons[0], self._beacons[-1]
        periods = last_number - first_number
        return (last.start - first.start) / periods if periods else self._period
