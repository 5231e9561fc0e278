"""An endless crowd of free-running sensors."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ura import limits
from ura.air.simulated.link import REACH, Link
from ura.air.simulated.mixer import Mixer
from ura.air.simulated.scene import Scene
from ura.air.waveforms import FreeRunning
from ura.channels import Placed
from ura.numerics.arrays import ComplexArray
from ura.trial.payload import DEVICES, trial_payloads

READING_BYTES = 12
STRETCH = 1 << 15
"""Samples made at a time."""

_SPARE = 4 * REACH
"""Samples by which interpolation can bring a burst forward."""


def reading(number: int, rng: np.random.Generator) -> bytes:
    """What a sensor sends, such as `#0017 t=21.4`."""
    return f"#{number % 10_000:04d} t={rng.uniform(10, 35):.1f}".encode()


class Traffic:
    """Sensors that send at random instants, each from its own place and on its own crystal.

    Args:
        crystal_ppm, frequency, noise_db: As for `Mixer`.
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
        limits.whole_number("antennas", antennas, 1, limits.MAX_FREE_ANTENNAS)
        self._waveform = waveform
        self._mixer = Mixer(waveform, antennas, scene, seed, crystal_ppm, frequency, noise_db)
        self._devices = limits.whole_number("devices", devices, 0, DEVICES - 1)
        self._known: dict[int, tuple[Scene, int, Iterator[bytes]]] = {}
        self._count = 0
        self.begun: list[tuple[float, float]] = []

    def check_load(self, load: float) -> float:
        """Return a number of packets a second, or refuse it."""
        bursts_a_second = self._waveform.sample_rate / self._waveform.air_samples(READING_BYTES)
        most = math.floor(limits.MAX_SIMULATED_BURSTS * bursts_a_second)
        return limits.real_number("load", load, 0, most)

    def advance(self, load: float) -> tuple[ComplexArray, list[bytes]]:
        """The next (antennas, STRETCH) samples, and the payloads of the bursts begun in them.

        Args:
            load: Packets a second, on average.
        """
        mixer, waveform, rate = self._mixer, self._waveform, self._waveform.sample_rate
        sensors = int(mixer.rng.poisson(self.check_load(load) * STRETCH / rate))
        links, payloads = self._numbered(sensors) if self._devices else self._passing(sensors)
        starts, self.begun = _SPARE + np.sort(mixer.rng.random(sensors)) * STRETCH, []
        for link, payload, start in zip(links, payloads, starts):
            link, burst = link.shifted(mixer.position + start), waveform.burst(payload, mixer.rng)
            mixer.send(link, burst)
            began = link.received_at(len(burst) - waveform.air_samples(len(payload)))
            self.begun.append((began / rate, link.frequency * rate))
        return mixer.take(STRETCH), payloads

    def _passing(self, count: int) -> tuple[list[Link], list[bytes]]:
        """The links and readings of sensors that are heard only once."""
        mixer, numbers = self._mixer, range(self._count, self._count + count)
        self._count += count
        links = [mixer.on_own_crystal(link) for link in mixer.links(count)]
        return links, [reading(number, mixer.rng) for number in numbers]

    def _numbered(self, count: int) -> tuple[list[Link], list[bytes]]:
        """The links and next test payloads of devices that are picked at random."""
        mixer, rng, links, payloads = self._mixer, self._mixer.rng, [], []
        for device in (1 + rng.integers(self._devices, size=count)).tolist():
            if device not in self._known:
                scene = mixer.scene
                if isinstance(scene.model, Placed):
                    scene = replace(scene, model=scene.model.from_user(device - 1))
                place = scene.one_place(rng, mixer.antennas)
                crystal = int(rng.integers(1 << 63))
                self._known[device] = place, crystal, trial_payloads(device, rng)
            place, crystal, numbered = self._known[device]
            (link,) = place.draw(rng, mixer.waveform, 1, mixer.antennas, round_trip=False)
            links.append(mixer.on_own_crystal(link, np.random.default_rng(crystal)))
            payloads.append(next(numbered))
        return links, payloads
