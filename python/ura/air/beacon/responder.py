"""A device of the cell on any full-duplex radio: it times its bursts by hearing them itself."""

import dataclasses
import math

import numpy as np
from numpy.typing import ArrayLike

from ura.air.beacon.device import Beacon, Device, TimedBurst
from ura.air.beacon.format import AirFormat
from ura.air.beacon.own_signal import OwnSignal
from ura.air.faults import Fault, Warn, log_warning

_PROBE_SYMBOLS = 512
# Symbols kept clear on either side of a frame: twice the round trip of the farthest device.
_CLEARANCE = 128
# A probe that may fall on a frame starts this far under the bursts, and rises until it is heard.
_QUIET_DB, _RISE_DB = -20.0, 5.0
_MAX_UNHEARD = 6
# Periods and seconds within which a stream's burst comes back, and for which that is then trusted.
_MEMORY_PERIODS, _MEMORY_SECONDS = 3, 0.2
# The share of a small error that one burst corrects. Other devices' bursts disturb each reading.
_FOLLOW = 0.25


class Responder(Device):
    """A `Device` that measures its `delay`: first with a probe between two frames.

    With timestamps, the delay is that of the radio's converters, and never changes. Without, the
    transmitter gets one unbroken stream, whose samples are numbered on from the receiver's
    `position` when it began. The delay then takes in every queue, and jumps if either stream
    breaks, so it is measured again on each burst.

    Args:
        delay: For a radio with timestamps, to use in place of the measurement.
        full_power_db, warn: As for `Device`.

    Attributes:
        timed: Whether bursts go by timestamps. Its owner sets it before the first `respond`.
        breaks: How often the delay has jumped.
    """

    def __init__(
        self,
        waveform: AirFormat,
        full_power_db: float = -40.0,
        delay: float | None = None,
        warn: Warn = log_warning,
    ) -> None:
        super().__init__(waveform, full_power_db, 0.0 if delay is None else delay, warn)
        self.timed, self.breaks, self._given = True, 0, delay is not None
        self._own = OwnSignal(waveform.samples_per_symbol)
        self._memory = _MEMORY_PERIODS * self._period + _MEMORY_SECONDS * waveform.sample_rate
        self._measured, self._sure_until = False, 0.0
        self._unheard, self._louder_db, self._next_probe = 0, 0.0, 0.0

    @property
    def deaf(self) -> bool:
        """Whether several probes in a row have not come back."""
        return self._unheard >= _MAX_UNHEARD

    def push(self, y: ArrayLike) -> list[Beacon]:
        beacons = super().push(y)
        if (distance := self._own.push(np.ravel(y), self.position, self.delay)) is not None:
            self._note(distance)
        return beacons

    def gap(self, missing: int | None = None) -> None:
        super().gap(missing)
        self._own.gap()
        if missing is None and self.timed:  # A probe's place no longer means its time.
            self._own = OwnSignal(self._air.samples_per_symbol)

    def respond(
        self, bits: ArrayLike, earliest: int, latest: float = math.inf
    ) -> TimedBurst | None:
        """Like `answer`, but while the delay is in doubt the burst is a probe, with no message."""
        if self.timed and (self._given or self._measured or self.deaf):
            return self.answer(bits, earliest, latest)
        if self._given and self.delay and not self._measured:
            self._warner("ignoring the delay that was given: this radio has no timestamps")
        # With timestamps, the first probe need not wait for a second beacon.
        ready = self.locked or (self.timed and self._beacons and not self._unheard)
        if self.position < self._sure_until:
            burst = self.answer(bits, earliest, latest)
        elif ready and self.position >= self._next_probe:
            burst = self._probe(earliest, latest)
        else:
            return None
        if burst:
            # After a break, a place in the transmitter's stream says nothing of the receiver's.
            made = burst.start if self.timed else self.position + burst.start - earliest
            self._own.expect(burst, made + self._memory)
            if burst.probe:  # The next waits until this one would have been heard.
                wait = 5 * len(burst.samples) if self.timed else self._memory / 2
                self._next_probe = made + wait
        return burst

    def _remember(self, beacon: Beacon) -> None:
        """A beacon out of step may mean that received samples were lost, which moves the delay."""
        period = self._heard_period() if len(self._beacons) > 2 and self.locked else None
        super()._remember(beacon)
        if not self.locked:
            self._sure_until = 0.0
            if period and not self.timed:  # The crystals are what they were, so the lock can stay.
                earlier = dataclasses.replace(beacon, start=beacon.start - period)
                self._beacons.appendleft((self._beacons[0][0] - 1, earlier))

    def _probe(self, earliest: int, latest: float) -> TimedBurst | None:
        """Random symbols between two frames: in a stream early on, since its queues delay them."""
        air, clear = self._air, _CLEARANCE * self._air.samples_per_symbol
        rng = np.random.default_rng(abs(hash(self.beacon)))  # Noise makes each device's differ.
        length = _PROBE_SYMBOLS * air.samples_per_symbol
        room = max(self._period - air.frame_samples - 2 * clear - length, 0)
        scatter, earliest = rng.random() * room / 4, max(earliest, self._free_from)
        if self.timed:
            opening = self._next_time(air.frame_samples + clear, earliest - 3 * room / 4)
            start = math.ceil(max(opening, earliest) + scatter)
        else:
            start = math.ceil(self._next_time(air.frame_samples + clear + scatter / 2, earliest))
        if start > latest:
            return None
        if self._unheard:
            self._louder_db += _RISE_DB
        if self.timed and room:
            gain_db = min(self._gain_db() + self._louder_db, 0.0)
        else:
            gain_db = self._gain_db() + min(_QUIET_DB + self._louder_db, 0.0)
        symbols = np.exp(0.5j * np.pi * rng.integers(4, size=(1, _PROBE_SYMBOLS)))
        samples = air.shaped(symbols.astype(np.complex64))[0] * np.float32(10 ** (gain_db / 20))
        self._free_from, self._unheard = start + len(samples), self._unheard + 1
        if self.deaf:
            result = (
                "its bursts may be late: give its delay, or"
                if self.timed
                else "it sends no messages:"
            )
            self._warner(
                f"the radio does not hear itself, so {result} raise its receive gain, or let "
                "more of its signal reach its own receiver"
            )
        return TimedBurst(start, samples, gain_db, probe=True)

    def _note(self, distance: float) -> None:
        """Take in the distance at which a burst was heard."""
        error = distance - self.delay
        jumped = abs(error) > self._air.samples_per_symbol / 4
        if jumped and self._measured and not self.timed:
            self.breaks += 1
            moved = 1e3 * error / self._air.sample_rate
            text = (
                f"the radio's stream broke, and moved by {moved:+.3f} ms. Later bursts are timed "
                "anew, but a message or two may be lost: free the processor or the bus"
            )
            self._warner(Fault("break", text))
        self.delay += error if jumped or not self._measured else _FOLLOW * error
        self._measured, self._unheard = True, 0
        self._sure_until = self.position + self._memory
