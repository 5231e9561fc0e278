"""Captures for the free-running receiver's tests."""

import numpy as np

from ura.air import FreeRunning
from ura.air.free import FreeStream
from ura.air.simulated import Scene, simulate_crowd
from ura.channels import complex_normal

WAVEFORM = FreeRunning()


def crowd(antennas, devices, snr_db, profile="flat", size=12, waveform=WAVEFORM, seed=1, **options):
    """Random payloads, and the `Crowd` that sends them."""
    rng = np.random.default_rng(seed)
    payloads = [rng.bytes(size) for _ in range(devices)]
    scene = Scene(snr_db=snr_db, profile=profile, doppler=options.pop("doppler", 0))
    return payloads, simulate_crowd(waveform, payloads, antennas, scene, seed=rng, **options)


def placed(samples, bursts, antennas=1, seed=1):
    """Noise, and for each (start, payload, SNR in dB) a burst with no wait and no fading."""
    rng = np.random.default_rng(seed)
    y = complex_normal(rng, antennas, samples)
    for start, payload, snr_db in bursts:
        burst = WAVEFORM.burst(payload, rng)[-WAVEFORM.air_samples(len(payload)) :]
        burst = burst * np.exp(2j * np.pi * rng.uniform(-0.04, 0.04) * np.arange(len(burst)))
        gains = 10 ** (snr_db / 20) * np.exp(2j * np.pi * rng.random((antennas, 1)))
        y[:, start : start + len(burst)] += (gains * burst)[:, : samples - start]
    return y


def decoded(y, waveform=WAVEFORM, **options):
    """The packets that a stream on one thread finds."""
    stream = FreeStream(waveform, len(y), **{"threads": 1, **options})
    packets = stream.push(y) + stream.finish()
    assert stream.shed == 0
    return packets


def payloads_of(packets):
    return sorted(packet.payload for packet in packets)
