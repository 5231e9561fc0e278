"""Devices' endless streams onto the antennas."""

import math
from collections.abc import Sequence

import numpy as np

from ura import limits
from ura.air.simulated.link import REACH, Link
from ura.air.simulated.neighbourhood import Neighbourhood
from ura.air.simulated.scene import AnyWaveform, Scene, on_own_crystal
from ura.channels import complex_normal
from ura.numerics.arrays import ComplexArray

_LEFTOVER_HZ = 20.0
"""How far off the beacon's carrier a device stays after it has locked."""
_LOOK_AHEAD = 2 * REACH + 1


class Medium:
    """Mixes one stream for each device, and adds noise. Chunk sizes do not change the result.

    Attributes:
        links: Each device's way to the antennas.
    """

    def __init__(
        self,
        waveform: AnyWaveform,
        devices: int,
        antennas: int,
        scene: Scene = Scene(),
        locked: bool = False,
        crystal_ppm: float = 25.0,
        frequency: float = 915e6,
        noise_db: float = -50.0,
        seed: int | None = None,
    ) -> None:
        """
        Args:
            locked: The first stream carries a beacon and stands at the receiver. The others share
                its crystal, and are late by their round trips.
            crystal_ppm, frequency: As for `simulate_crowd`.
            noise_db: The noise in each sample, in dB over full scale. The devices' levels follow.
        """
        self._rng = np.random.default_rng(seed)
        self._level = np.float32(10 ** (limits.real_number("noise_db", noise_db, -200, 200) / 20))
        rng, rate = self._rng, waveform.sample_rate
        links = scene.draw(rng, waveform, devices, antennas, round_trip=locked)
        if locked and links:
            base = on_own_crystal(rng, links[0], rate, crystal_ppm, frequency)
            leftovers = rng.uniform(-1, 1, len(links) - 1) * _LEFTOVER_HZ / rate
            links = [base.shifted(-base.delay)] + [
                link.shifted(0, base.frequency + leftover, base.clock)
                for link, leftover in zip(links[1:], leftovers)
            ]
        else:
            links = [on_own_crystal(rng, link, rate, crystal_ppm, frequency) for link in links]
        self.links: list[Link] = links
        self._carriers = [scene.carrier(rng, rate) for _ in links]
        if locked and links:
            self._carriers[0] = np.asarray
        self._neighbours = Neighbourhood(scene, waveform, antennas, rng)
        self._antennas = antennas
        self._held = [np.zeros(0, np.complex64) for _ in links]
        self._taken = [0] * len(links)
        self._position = 0

    def needs(self, count: int) -> list[int]:
        """How many more samples each device must give for `count` more on the antennas."""
        last = self._position + count - 1
        return [
            max(math.ceil(link.sent_at(last)) + _LOOK_AHEAD - taken, 0)
            for link, taken in zip(self.links, self._taken)
        ]

    def push(self, streams: Sequence[ComplexArray], most: int | None = None) -> ComplexArray:
        """Take each device's next samples, and return the (antennas, count) that they complete."""
        for device, (samples, carry) in enumerate(zip(streams, self._carriers)):
            self._held[device] = np.concatenate([self._held[device], carry(samples)])
            self._taken[device] += len(samples)
        known = min(link.received_at(n - _LOOK_AHEAD) for link, n in zip(self.links, self._taken))
        count = max(math.floor(known + 1e-6) + 1 - self._position, 0)
        count = count if most is None else min(count, most)
        # Noise is drawn in order of time, so that chunk sizes do not change it.
        received = complex_normal(self._rng, count, self._antennas).T.copy()
        for device, (link, held) in enumerate(zip(self.links, self._held)):
            at = self._taken[device] - len(held)
            link.add(received, held, self._position, at)
            spent = math.floor(link.sent_at(self._position + count)) - link.memory - 2 * REACH - at
            self._held[device] = held[max(spent, 0) :]
        self._neighbours.add(received)
        self._position += count
        return received * self._level
