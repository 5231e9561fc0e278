"""A model of what radios and the air do to a frame, for tests and benchmarks."""

import math
from dataclasses import dataclass

import numpy as np

from ura.air.beacon.format import AirFormat
from ura.air.spectra import resample, rotate
from ura.channels import complex_normal
from ura.numerics.arrays import BitArray, ComplexArray, power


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
        snr_db: Each device's mean SNR per radio sample and antenna is uniform in this range.
        beacon_snr_db: The beacon's.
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


@dataclass(frozen=True, eq=False)
class AirSimulation:
    """A received frame and the truth about it.

    Attributes:
        samples: (antennas, count) complex64, with unit noise power.
        bits: (devices, message_bits) what was sent.
        start: The time of the beacon's first sample.
        carrier_offset: In Hz.
        clock_offset: In ppm.
    """

    samples: ComplexArray
    bits: BitArray
    start: float
    carrier_offset: float
    clock_offset: float


def simulate_air(
    waveform: AirFormat,
    devices: int,
    antennas: int,
    impairments: Impairments = Impairments(),
    seed: int | np.random.Generator | None = None,
    bench: bool = False,
    samples: int | None = None,
) -> AirSimulation:
    """Send one frame of random messages over Rayleigh channels.

    Args:
        bench: Put the beacon and all devices behind one transmitter, so that their channels
            differ only by a complex gain.
        samples: How many to return. By default, the frame with up to 1,000 on either side.
    """
    rng, air, model = np.random.default_rng(seed), waveform, impairments
    count = air.frame_samples + 1200 if samples is None else samples
    start = rng.uniform(0.1, 0.9) * min(count - air.frame_samples, 1200)
    carrier = rng.uniform(-1, 1) * model.carrier_offset
    clock = float(rng.choice([-1, 1])) * model.clock_offset
    bits = rng.integers(0, 2, (devices, air.scheme.message_bits), np.uint8)

    sent = np.zeros((1 + devices, air.frame_samples), np.complex64)
    sent[0, : air.beacon_samples] = air.beacon()
    for row, burst in zip(sent[1:], air.burst(bits), strict=True):
        late, off = rng.uniform(-1, 1, 2) * (model.timing, model.frequency / air.sample_rate)
        row[air.burst_offset :] = rotate(resample(burst, -late, 1, len(burst)), off)
    levels_db = np.append(model.beacon_snr_db, rng.uniform(*model.snr_db, devices))
    gains = 10 ** (levels_db / 20) * np.exp(2j * np.pi * rng.random(len(sent))) / air.amplitude

    paths = complex_normal(rng, 2, 1 if bench else len(sent), antennas)
    paths[1] *= 10 ** (model.echo_db / 20)
    paths /= np.sqrt(power(paths.sum(axis=0)).mean(axis=1, keepdims=True))
    stretch = 1 + clock * 1e-6
    length = min(count, math.ceil(start + air.frame_samples * stretch) + 64)
    received = complex_normal(rng, antennas, count)
    for path, delay in zip(paths, (0, model.echo_delay * air.sample_rate), strict=True):
        mixed = (path * gains[:, None]).T.astype(np.complex64) @ sent
        heard = resample(mixed, -start / stretch - delay, 1 / stretch, length)
        received[:, :length] += rotate(heard, carrier / air.sample_rate)
    received += 10 ** (model.dc_db / 20) * np.exp(2j * np.pi * rng.random((antennas, 1)))
    return AirSimulation(_quantise(received, model.sample_bits), bits, start, carrier, clock)


def _quantise(samples: ComplexArray, bits: int | None) -> ComplexArray:
    if bits is None:
        return samples
    parts = samples.view(np.float32)
    step = np.abs(parts).max() / np.float32(2 ** (bits - 1) - 1)
    return (np.round(parts / step) * step).astype(np.float32).view(np.complex64)
