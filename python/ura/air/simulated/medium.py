"""Devices' endless streams onto the antennas."""

import math
from collections.abc import Sequence

import numpy as np

from ura.air.simulated.link import REACH
from ura.air.simulated.mixer import Mixer
from ura.channels import complex_normal
from ura.numerics.arrays import ComplexArray

_LEFTOVER_HZ = 20.0
"""How far off the beacon's carrier a device stays after it has locked."""
_LOOK_AHEAD = 2 * REACH + 1


class Medium:
    """Feeds a mixer one stream for each device. Chunk sizes do not change the result.

    Args:
        locked: The first stream carries a beacon and stands at the receiver. The others share its
            crystal, and are late by their round trips.
    """

    def __init__(self, mixer: Mixer, devices: int, locked: bool = False) -> None:
        rng, rate, links = mixer.rng, mixer.waveform.sample_rate, mixer.links(devices, locked)
        if locked:
            base = mixer.on_own_crystal(links[0])
            leftovers = rng.uniform(-1, 1, devices - 1) * _LEFTOVER_HZ / rate
            self._links = [base.shifted(-base.delay)] + [
                link.shifted(0, base.frequency + leftover, base.clock)
                for link, leftover in zip(links[1:], leftovers)
            ]
        else:
            self._links = [mixer.on_own_crystal(link) for link in links]
        self._carriers = [mixer.scene.carrier(rng, rate) for _ in links]
        if locked:
            self._carriers[0] = np.asarray
        self._mixer, self._taken = mixer, [0] * devices
        mixer.take(0)  # The neighbours draw their seeds now, before any noise is drawn.

    def needs(self, count: int) -> list[int]:
        """How many more samples each device must give for `count` more on the antennas."""
        last = self._mixer.position + count - 1
        return [
            max(math.ceil(link.sent_at(last)) + _LOOK_AHEAD - taken, 0)
            for link, taken in zip(self._links, self._taken)
        ]

    def push(self, streams: Sequence[ComplexArray], most: float = math.inf) -> ComplexArray:
        """Take each device's next samples, and return the (antennas, count) that they complete."""
        mixer = self._mixer
        for device, (samples, link, carry) in enumerate(zip(streams, self._links, self._carriers)):
            if len(samples):
                mixer.add(link, carry(samples.copy()), self._taken[device])
                self._taken[device] += len(samples)
        known = min(link.received_at(n - _LOOK_AHEAD) for link, n in zip(self._links, self._taken))
        count = int(min(max(math.floor(known + 1e-6) + 1 - mixer.position, 0), most))
        # Noise is drawn in order of time, so that chunk sizes do not change it.
        return mixer.onto(complex_normal(mixer.rng, count, mixer.antennas).T.copy())
