"""An endless crowd of free-running sensors."""

import math
from collections.abc import Iterator

import numpy as np

from ura import limits
from ura.air.simulated.link import REACH, Link
from ura.air.simulated.neighbourhood import Neighbourhood
from ura.air.simulated.scene import Scene, on_own_crystal
from ura.air.waveforms import FreeRunning
from ura.channels import complex_normal
from ura.numerics.arrays import ComplexArray
from ura.trial.payload import DEVICES, trial_payloads

READING_BYTES = 12
STRETCH = 1 << 15
"""Samples made at a time."""

_SPARE = 4 * REACH
"""Samples by which interpolation and a slow crystal can widen a burst, at each end."""


def reading(number: int, rng: np.random.Generator) -> bytes:
    """What a sensor sends, such as `#0017 t=21.4`."""
    return f"#{number % 10_000:04d} t={rng.uniform(10, 35):.1f}".encode()


class Traffic:
    """Sensors that send at random instants, each from its own place and on its own crystal.

    Args:
        crystal_ppm, frequency: As for `simulate_crowd`.
        noise_db: The noise in each sample, in dB over full scale. The sensors' levels follow.
        devices: So many sensors, numbered from 1, send test payloads. Each keeps its mean level and
            its crystal. With 0, every burst is a new sensor's `reading`.

    Attributes:
        begun: For each payload of the last `advance`, the second of the stream at which its burst
            begins, and its carrier offset in Hz.
    """

    def __init__(
        self,
        waveform: FreeRunning,
        antennas: int,
        scene: Scene = Scene(),
        crystal_ppm: float = 25.0,
        frequency: float = 915e6,
        noise_db: float = -50.0,
        seed: int | None = None,
        devices: int = 0,
    ) -> None:
        self._waveform, self._scene = waveform, scene
        self._antennas = limits.whole_number("antennas", antennas, 1, limits.MAX_FREE_ANTENNAS)
        self._crystal = (
            limits.real_number("crystal_ppm", crystal_ppm, 0, 1000),
            limits.real_number("frequency (Hz)", frequency, 0, limits.MAX_HERTZ),
        )
        self._level = np.float32(10 ** (limits.real_number("noise_db", noise_db, -200, 200) / 20))
        self._rng = np.random.default_rng(seed)
        self._neighbours = Neighbourhood(scene, waveform, self._antennas, self._rng)
        self._ahead = np.zeros((antennas, 0), np.complex64)
        self._devices = limits.whole_number("devices", devices, 0, DEVICES - 1)
        self._known: dict[int, tuple[Scene, int, Iterator[bytes]]] = {}
        self._count = self._position = 0
        self.begun: list[tuple[float, float]] = []

    def check_load(self, load: float) -> float:
        """Return a number of packets a second, or refuse it."""
        bursts_a_second = self._waveform.sample_rate / self._waveform.air_samples(READING_BYTES)
        return limits.real_number(
            "load", load, 0, math.floor(limits.MAX_SIMULATED_BURSTS * bursts_a_second)
        )

    def advance(self, load: float) -> tuple[ComplexArray, list[bytes]]:
        """The next (antennas, STRETCH) samples, and the payloads of the bursts begun in them.

        Args:
            load: Packets a second, on average.
        """
        rng, waveform = self._rng, self._waveform
        sensors = int(rng.poisson(self.check_load(load) * STRETCH / waveform.sample_rate))
        links, payloads = self._numbered(sensors) if self._devices else self._passing(sensors)
        latest = max((link.delay + link.memory for link in links), default=0)
        length = STRETCH + waveform.burst_samples(READING_BYTES) + math.ceil(latest) + 2 * _SPARE
        air = np.pad(self._ahead, ((0, 0), (0, max(length - self._ahead.shape[1], 0))))
        rate, self.begun = waveform.sample_rate, []
        for link, payload, start in zip(links, payloads, np.sort(rng.random(sensors)) * STRETCH):
            burst = self._scene.carrier(rng, rate)(waveform.burst(payload, rng))
            link = link.shifted(_SPARE + start)
            link.add(air, burst)
            began = link.received_at(len(burst) - waveform.air_samples(len(payload)))
            self.begun.append(((self._position + began) / rate, link.frequency * rate))
        self._position += STRETCH
        self._ahead = air[:, STRETCH:]
        noise = complex_normal(rng, self._antennas, STRETCH)
        self._neighbours.add(noise)
        return (air[:, :STRETCH] + noise) * self._level, payloads

    def _passing(self, count: int) -> tuple[list[Link], list[bytes]]:
        """The links and readings of sensors that are heard only once."""
        links = self._links(self._scene, count, self._rng)
        self._count += count
        return links, [reading(n, self._rng) for n in range(self._count - count, self._count)]

    def _numbered(self, count: int) -> tuple[list[Link], list[bytes]]:
        """The links and next test payloads of devices that are picked at random."""
        rng, links, payloads = self._rng, [], []
        for device in (1 + rng.integers(self._devices, size=count)).tolist():
            if device not in self._known:
                place, crystal = self._scene.one_place(rng), int(rng.integers(1 << 63))
                self._known[device] = place, crystal, trial_payloads(device, rng)
            place, crystal, numbered = self._known[device]
            links += self._links(place, 1, np.random.default_rng(crystal))
            payloads.append(next(numbered))
        return links, payloads

    def _links(self, scene: Scene, count: int, crystals: np.random.Generator) -> list[Link]:
        links = scene.draw(self._rng, self._waveform, count, self._antennas, round_trip=False)
        rate = self._waveform.sample_rate
        return [on_own_crystal(crystals, link, rate, *self._crystal) for link in links]
