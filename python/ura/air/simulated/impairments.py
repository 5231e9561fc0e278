"""A model of what radios and the air do to a frame of the beacon waveform."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ura.air.beacon.format import AirFormat
from ura.air.simulated import Link, Mixer, Scene
from ura.bits import check_bits
from ura.channels import complex_normal
from ura.channels.jakes import SPEED_OF_LIGHT
from ura.numerics.arrays import BitArray, ComplexArray, FloatArray, power


@dataclass(frozen=True)
class Impairments:
    """The defaults are all at once what the receiver is built to stand.

    Attributes:
        carrier_offset: The common carrier offset is uniform within this many Hz.
        clock_offset: The receiver's sample clock is this many ppm fast or slow.
        dc_db: The power of each antenna's DC offset over the noise.
        sample_bits: Bits in I and in Q, with full scale at the frame's peak. None: unquantised.
        echo_delay: Seconds by which a second path is late.
        echo_db: Its mean power over the first's. It fades by itself on each antenna.
        timing: Each device's timing error is uniform within this many samples.
        frequency: Each device's frequency error is uniform within this many Hz.
        snr_db: Each device's power over the noise in one radio sample is uniform in this range.
            Its SNR per symbol is `samples_per_symbol` times as high.
        beacon_snr_db: The beacon's power over the noise, likewise.
        scene: The devices' distances, multipath, motion, oscillators and SNR per symbol, and
            the neighbours. If it is given, it replaces their echo and `snr_db`.
    """

    carrier_offset: float = 25e3
    clock_offset: float = 25.0
    dc_db: float = 10.0
    sample_bits: int | None = 8
    echo_delay: float = 200e-9
    echo_db: float = -10.0
    timing: float = 0.5
    frequency: float = 20.0
    snr_db: tuple[float, float] = (0.0, 20.0)
    beacon_snr_db: float = 10.0
    scene: Scene | None = None


@dataclass(frozen=True, eq=False)
class AirSimulation:
    """A received frame and the truth about it.

    Attributes:
        samples: (antennas, count) complex64, with unit noise power.
        bits: (devices, message_bits) what was sent.
        start: The time of the beacon's first sample.
        carrier_offset: In Hz.
        clock_offset: In ppm.
        delays: (devices,) seconds by which each device's first path is late.
    """

    samples: ComplexArray
    bits: BitArray
    start: float
    carrier_offset: float
    clock_offset: float
    delays: FloatArray


def simulate_air(
    waveform: AirFormat,
    devices: int,
    antennas: int,
    impairments: Impairments = Impairments(),
    seed: int | np.random.Generator | None = None,
    bench: bool = False,
    samples: int | None = None,
    bits: ArrayLike | None = None,
) -> AirSimulation:
    """Send one frame of random messages over Rayleigh channels.

    Args:
        bench: Put the beacon and all devices behind one transmitter, so that their channels
            differ only by a complex gain.
        samples: How many to return. By default, the frame with up to 1,000 on either side.
        bits: (devices, message_bits) messages to send in place of random ones.
    """
    air, model = waveform, impairments
    mixer = Mixer(air, antennas, model.scene or Scene(), seed)
    rng, trip = mixer.rng, 2 * mixer.scene.radius / SPEED_OF_LIGHT * air.sample_rate
    length = air.frame_samples + math.ceil(trip)
    count = length + 1200 if samples is None else samples
    start = rng.uniform(0.1, 0.9) * min(count - length, 1200)
    carrier = rng.uniform(-1, 1) * model.carrier_offset
    clock = float(rng.choice([-1, 1])) * model.clock_offset
    if bits is None:
        bits = rng.integers(0, 2, (devices, air.scheme.message_bits), np.uint8)
    sent = check_bits(air.scheme, bits)

    errors = rng.uniform(-1, 1, (len(sent), 2)) * (model.timing, model.frequency / air.sample_rate)
    beacon, *links = _echoing_links(rng, air, model, len(sent), antennas, bench)
    if model.scene:
        links = mixer.links(len(sent), round_trip=True)
    links = [link.shifted(*error) for link, error in zip(links, errors)]
    common = start, carrier / air.sample_rate, clock * 1e-6
    mixer.add(beacon.shifted(*common), air.beacon())
    for link, burst in zip(links, air.burst(sent)):
        mixer.send(link.shifted(*common), burst, at=air.burst_offset)
    received = mixer.take(count)
    received += 10 ** (model.dc_db / 20) * np.exp(2j * np.pi * rng.random((antennas, 1)))
    delays = np.array([link.delay for link in links]) / air.sample_rate
    received = quantised(received, model.sample_bits)
    return AirSimulation(received, sent, start, carrier, clock, delays)


def _echoing_links(
    rng: np.random.Generator,
    air: AirFormat,
    model: Impairments,
    devices: int,
    antennas: int,
    bench: bool,
) -> list[Link]:
    """A direct path and one echo for the beacon, and then for each device."""
    levels_db = np.append(model.beacon_snr_db, rng.uniform(*model.snr_db, devices))
    gains = 10 ** (levels_db / 20) * np.exp(2j * np.pi * rng.random(1 + devices)) / air.amplitude
    paths = complex_normal(rng, 2, 1 if bench else 1 + devices, antennas)
    paths[1] *= 10 ** (model.echo_db / 20)
    paths /= np.sqrt(power(paths.sum(axis=0)).mean(axis=1, keepdims=True))
    lags = np.array([0, model.echo_delay * air.sample_rate])
    return [Link(rays, lags, np.zeros(2)) for rays in (paths * gains[:, None]).swapaxes(0, 1)]


def quantised(samples: ComplexArray, bits: int | None) -> ComplexArray:
    """As a converter of so many bits gives them, whose full scale is their peak."""
    if bits is None:
        return samples
    parts = samples.view(np.float32)
    step = np.abs(parts).max() / np.float32(2 ** (bits - 1) - 1)
    return (np.round(parts / step) * step).astype(np.float32).view(np.complex64)
