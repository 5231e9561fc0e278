"""Free-running devices that send within a short time of each other, as one capture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ura import limits
from ura.air.free.format.burst_format import BurstFormat
from ura.air.simulated.link import REACH
from ura.air.simulated.mixer import Mixer
from ura.air.simulated.scene import Scene
from ura.numerics.arrays import ComplexArray, FloatArray

_QUIET_SAMPLES = 1024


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
    waveform: BurstFormat,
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
        crystal_ppm, frequency: As for `Mixer`.
    """
    mixer = Mixer(waveform, antennas, scene, seed, crystal_ppm, frequency)
    window = limits.real_number("within", within, 0) * waveform.sample_rate
    on_air, offsets = set_off(mixer, waveform, payloads, window)
    count = math.ceil(max(on_air.max(initial=0), window)) + _QUIET_SAMPLES + REACH
    limits.check_antennas(antennas, count)
    return Crowd(mixer.take(count), on_air, offsets)


def set_off(
    mixer: Mixer, waveform: BurstFormat, payloads: Sequence[bytes], window: float
) -> tuple[FloatArray, FloatArray]:
    """Have new devices send within the mixer's next so many samples. Returns a `Crowd`'s truth."""
    first = mixer.position + _QUIET_SAMPLES
    links = [
        mixer.on_own_crystal(link).shifted(first + mixer.rng.random() * window)
        for link in mixer.links(len(payloads))
    ]
    on_air = np.zeros((len(links), 2))
    for row, link, payload in zip(on_air, links, payloads):
        mixer.send(link, burst := waveform.burst(payload, mixer.rng))
        row[:] = link.received_at(int(np.argmax(burst != 0))), link.received_at(len(burst))
    return on_air, np.array([link.frequency * waveform.sample_rate for link in links])
