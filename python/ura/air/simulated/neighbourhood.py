"""A scene's neighbours as the antennas hear them, without end."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ura.air.simulated.link import REACH, Link
from ura.air.simulated.neighbour import Neighbour
from ura.air.simulated.oscillator import offshoot
from ura.air.simulated.scene import AnyWaveform, Scene
from ura.numerics.arrays import ComplexArray

_Stretch = tuple[Link, ComplexArray, int]
"""The way to the antennas, some samples, and where in their transmission they begin."""


class Neighbourhood:
    """Chunk sizes do not change the result. With no neighbours, nothing is drawn from `rng`."""

    def __init__(
        self, scene: Scene, waveform: AnyWaveform, antennas: int, rng: np.random.Generator
    ) -> None:
        for neighbour in scene.neighbours:
            neighbour.room(waveform.sample_rate)
        self._sources = [
            _stretches(neighbour, scene, waveform, antennas, offshoot(rng))
            for neighbour in scene.neighbours
            if neighbour.duty
        ]
        self._held = [[next(source)] for source in self._sources]
        self._position = 0

    def add(self, received: ComplexArray) -> None:
        """Add the next (antennas, count) samples, scaled for noise of unit power."""
        first, stop = self._position, self._position + received.shape[1]
        for source, held in zip(self._sources, self._held):
            while held[-1][0].received_at(held[-1][2]) < stop + 2 * REACH:
                held.append(next(source))
            for link, samples, at in held:
                link.add(received, samples, first, at)
            held[:] = [
                (link, samples, at)
                for link, samples, at in held
                if link.received_at(at + len(samples)) + link.memory + REACH > stop
            ]
        self._position = stop


def _stretches(
    neighbour: Neighbour,
    scene: Scene,
    waveform: AnyWaveform,
    antennas: int,
    rng: np.random.Generator,
) -> Iterator[_Stretch]:
    """One neighbour's transmissions, in order of time. The first may have begun already."""
    rate = waveform.sample_rate
    place = replace(scene, snr_db=neighbour.snr_db, radius=0, power_dbm=None)
    reach = min(waveform.symbol_rate / 2, neighbour.room(rate))
    length = neighbour.seconds * rate
    pause = length * (1 / neighbour.duty - 1)
    start = -rng.random() * min(length, rate) if rng.random() < neighbour.duty else None
    start = rng.exponential(pause) if start is None else start
    while True:
        (link,) = place.draw(rng, waveform, 1, antennas, round_trip=False)
        offset = rng.uniform(-reach, reach) if neighbour.offset is None else neighbour.offset
        link = link.shifted(start, offset / rate)
        carry, at = scene.carrier(rng, rate), 0
        seed = int(rng.integers(1 << 63))
        for samples in neighbour.transmit(seed, rate, math.ceil(length) if pause else math.inf):
            yield link, carry(samples) * np.float32(waveform.amplitude), at
            at += len(samples)
        start += at + rng.exponential(pause)
