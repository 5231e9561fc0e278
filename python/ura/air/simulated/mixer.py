"""The air itself, in which senders, neighbours and noise add up. All simulated radios use it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ura import limits
from ura.air.kinds import AnyFormat
from ura.air.simulated.link import REACH, Link
from ura.air.simulated.neighbour import Neighbour
from ura.air.simulated.oscillator import offshoot
from ura.air.simulated.scene import Scene
from ura.channels import complex_normal
from ura.channels.base import check_level
from ura.numerics.arrays import ComplexArray


class _Signal(NamedTuple):
    """A sender's samples from its sample `at` on. A `burst` has yet to pass its oscillator."""

    link: Link
    samples: ComplexArray
    at: int
    burst: bool = False


class Mixer:
    """Takes what is sent, and gives what the antennas hear, a stretch at a time.

    Args:
        crystal_ppm: A sender's crystal is off by at most this.
        frequency: The carrier in Hz, which turns that error into an offset.
        noise_db: The noise in each sample, in dB over full scale. All other levels follow.

    Attributes:
        position: Samples given so far. Links count their delays from sample 0.
    """

    def __init__(
        self,
        waveform: AnyFormat,
        antennas: int,
        scene: Scene = Scene(),
        seed: int | np.random.Generator | None = None,
        crystal_ppm: float = 25.0,
        frequency: float = 915e6,
        noise_db: float = 0.0,
    ) -> None:
        self.waveform, self.scene, self.rng = waveform, scene, np.random.default_rng(seed)
        self.antennas = limits.whole_number("antennas", antennas, 1, limits.MAX_ANTENNAS)
        self._crystal = limits.real_number("crystal_ppm", crystal_ppm, 0, 1000) * 1e-6
        self._frequency = limits.real_number("frequency (Hz)", frequency, 0, limits.MAX_HERTZ)
        self._level = np.float32(10 ** (check_level("noise_db", noise_db) / 20))
        for neighbour in scene.neighbours:
            neighbour.room(waveform.sample_rate)
        self._signals: list[_Signal] = []
        self.position = 0

    def links(self, devices: int, round_trip: bool = False) -> list[Link]:
        """The ways to the antennas from so many new places in the scene."""
        return self.scene.draw(self.rng, self.waveform, devices, self.antennas, round_trip)

    def on_own_crystal(self, link: Link, rng: np.random.Generator | None = None) -> Link:
        """Give a link a crystal's error, which moves its carrier and its clock alike."""
        error = (rng or self.rng).uniform(-1, 1) * self._crystal
        offset = error * self._frequency / self.waveform.sample_rate
        return link.shifted(frequency=offset, clock=-error / (1 + error))

    def send(self, link: Link, burst: ComplexArray, at: int = 0) -> None:
        """Add a whole burst on the scene's oscillator, from the sender's sample `at` on."""
        self._signals.append(_Signal(link, burst, at, burst=True))

    def add(self, link: Link, samples: ComplexArray, at: int = 0) -> None:
        """Likewise any part of a stream, as it is."""
        self._signals.append(_Signal(link, samples, at))

    def take(self, count: int) -> ComplexArray:
        """The next (antennas, count) samples."""
        return self.onto(complex_normal(self.rng, self.antennas, count))

    def onto(self, noise: ComplexArray) -> ComplexArray:
        """Likewise, with the caller's noise of unit power, which is overwritten."""
        first, stop = self.position, self.position + noise.shape[1]
        rate = self.waveform.sample_rate
        signals = [
            _Signal(link, self.scene.carrier(self.rng, rate)(samples) if burst else samples, at)
            for link, samples, at, burst in self._signals
        ]
        for source, latest in self._neighbours.items():
            while latest < stop + 2 * REACH:
                signals.append(signal := next(source))
                self._neighbours[source] = latest = signal.link.received_at(signal.at)
        self._signals, self.position = [], stop
        for link, samples, at, _ in signals:
            link.add(noise, samples, first, at)
            if link.received_at(at + len(samples)) + link.memory + REACH > stop:
                self.add(link, samples, at)
        noise *= self._level
        return noise

    @cached_property
    def _neighbours(self) -> dict[Iterator[_Signal], float]:
        """What each neighbour sends, and when the last of it that was fetched arrives."""
        sending = (each for each in self.scene.neighbours if each.duty)
        return {self._transmissions(each, offshoot(self.rng)): -math.inf for each in sending}

    def _transmissions(self, neighbour: Neighbour, rng: np.random.Generator) -> Iterator[_Signal]:
        """One neighbour's, in order of time. The first may have begun already."""
        waveform, rate = self.waveform, self.waveform.sample_rate
        place = replace(self.scene, snr_db=neighbour.snr_db, radius=0, power_dbm=None, model=None)
        reach = min(waveform.symbol_rate / 2, neighbour.room(rate))
        length = neighbour.seconds * rate
        pause = length * (1 / neighbour.duty - 1)
        begun = rng.random() < neighbour.duty
        start = -rng.random() * min(length, rate) if begun else rng.exponential(pause)
        while True:
            (link,) = place.draw(rng, waveform, 1, self.antennas, round_trip=False)
            offset = rng.uniform(-reach, reach) if neighbour.offset is None else neighbour.offset
            link = link.shifted(start, offset / rate)
            carry, at = place.carrier(rng, rate), 0
            seed = int(rng.integers(1 << 63))
            for samples in neighbour.transmit(seed, rate, math.ceil(length) if pause else math.inf):
                yield _Signal(link, carry(samples) * np.float32(waveform.amplitude), at)
                at += len(samples)
            start += at + rng.exponential(pause)
