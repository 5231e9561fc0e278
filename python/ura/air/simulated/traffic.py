"""An endless crowd of free-running sensors, each of which reports once."""

import math

import numpy as np

from ura import limits
from ura.air.free import FreeRunning
from ura.air.simulated.link import REACH
from ura.air.simulated.neighbourhood import Neighbourhood
from ura.air.simulated.scene import Scene, on_own_crystal
from ura.channels import complex_normal
from ura.numerics.arrays import ComplexArray

READING_BYTES = 12
STRETCH = 1 << 15
"""Samples made at a time."""

_SPARE = 4 * REACH
"""Samples by which interpolation and a slow crystal can widen a burst, at each end."""


def reading(number: int, rng: np.random.Generator) -> bytes:
    """What a sensor sends, such as `#0017 t=21.4`."""
    return f"#{number % 10_000:04d} t={rng.uniform(10, 35):.1f}".encode()


class Traffic:
    """Sensors that send at random instants, each from a new place and on a crystal of its own.

    Args:
        crystal_ppm, frequency: As for `simulate_crowd`.
        noise_db: The noise in each sample, in dB over full scale. The sensors' levels follow.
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
        self._count = 0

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
        links = [
            on_own_crystal(rng, link, waveform.sample_rate, *self._crystal)
            for link in self._scene.draw(rng, waveform, sensors, self._antennas, round_trip=False)
        ]
        latest = max((link.delay + link.memory for link in links), default=0)
        length = STRETCH + waveform.burst_samples(READING_BYTES) + math.ceil(latest) + 2 * _SPARE
        air = np.pad(self._ahead, ((0, 0), (0, max(length - self._ahead.shape[1], 0))))
        payloads = [reading(self._count + sensor, rng) for sensor in range(sensors)]
        for link, payload, start in zip(links, payloads, np.sort(rng.random(sensors)) * STRETCH):
            burst = self._scene.carrier(rng, waveform.sample_rate)(waveform.burst(payload, rng))
            link.shifted(_SPARE + start).add(air, burst)
        self._count += sensors
        self._ahead = air[:, STRETCH:]
        noise = complex_normal(rng, self._antennas, STRETCH)
        self._neighbours.add(noise)
        return (air[:, :STRETCH] + noise) * self._level, payloads
