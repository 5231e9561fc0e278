"""Free-running devices that send within a short time of each other, as one capture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ura import limits
from ura.air.simulated.link import REACH
from ura.air.simulated.neighbourhood import Neighbourhood
from ura.air.simulated.scene import AnyWaveform, Scene, on_own_crystal
from ura.channels import complex_normal
from ura.numerics.arrays import ComplexArray, FloatArray

_QUIET_SAMPLES = 1024


class Bursting(AnyWaveform, Protocol):
    """A waveform such as `ura.FreeRunning`."""

    def burst(self, payload: bytes, rng: np.random.Generator) -> ComplexArray: ...


@dataclass(frozen=True, eq=False)
class Crowd:
    """A capture and the truth about it.

    Attributes:
        samples: (antennas, count) complex64, with noise of unit power.
        on_air: (devices, 2) the samples at which each burst starts and ends, its wait left out.
        frequency_offsets: (devices,) in Hz.
    """

    samples: ComplexArray
    on_air: FloatArray
    frequency_offsets: FloatArray


def simulate_crowd(
    waveform: Bursting,
    payloads: Sequence[bytes],
    antennas: int,
    scene: Scene = Scene(),
    within: float = 2e-3,
    crystal_ppm: float = 25.0,
    frequency: float = 915e6,
    seed: int | np.random.Generator | None = None,
) -> Crowd:
    """Have one device send each payload.

    Args:
        within: Each device is set off at a random time within so many seconds.
        crystal_ppm: Each device's crystal is off by at most this.
        frequency: The carrier in Hz, which turns that error into an offset.
    """
    rng, rate = np.random.default_rng(seed), waveform.sample_rate
    window = limits.real_number("within", within, 0) * rate
    links = [
        on_own_crystal(rng, link, rate, crystal_ppm, frequency).shifted(
            _QUIET_SAMPLES + rng.random() * window
        )
        for link in scene.draw(rng, waveform, len(payloads), antennas, round_trip=False)
    ]
    bursts = [waveform.burst(payload, rng) for payload in payloads]
    on_air = np.zeros((len(bursts), 2))
    for row, link, burst in zip(on_air, links, bursts):
        row[:] = link.received_at(int(np.argmax(burst != 0))), link.received_at(len(burst))
    count = math.ceil(max(on_air.max(initial=0), window)) + _QUIET_SAMPLES + REACH
    samples = complex_normal(rng, limits.check_antennas(antennas, count), count)
    for link, burst in zip(links, bursts):
        link.add(samples, scene.carrier(rng, rate)(burst))
    Neighbourhood(scene, waveform, antennas, rng).add(samples)
    return Crowd(samples, on_air, np.array([link.frequency * rate for link in links]))
