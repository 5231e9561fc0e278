"""Devices whose carriers are not straight lines. benchmarks/accuracy.py measures them properly."""

import numpy as np
import pytest

import ura
from tests.ura.air.channel import frame_of, noise, over_the_air, random_bits

WAVEFORM = ura.Waveform(ura.Scheme(codebook="fourier"))
SECONDS = np.arange(WAVEFORM.burst_samples) / WAVEFORM.sample_rate


def pulled(rng):
    """Up to 200 Hz off at first, settling in 1 ms, and walking by 0.05 rad in a millisecond."""
    settling = 2 * np.pi * rng.uniform(-200, 200) * 1e-3 * np.exp(-SECONDS / 1e-3)
    return settling + rng.normal(0, 0.05 / 1000**0.5, len(SECONDS)).cumsum()


def total(oscillator, devices, antennas, snr_db, frames):
    score = ura.Score()
    for seed in range(frames):
        rng, bits = np.random.default_rng(seed), random_bits(WAVEFORM.scheme, devices, seed)
        bursts = WAVEFORM.burst(bits) * np.exp(1j * np.array([oscillator(rng) for _ in bits]))
        levels = 10 ** (rng.uniform(*snr_db, devices) / 20) / 2 / WAVEFORM.amplitude
        sent = frame_of(WAVEFORM, bits[:0], antennas)[0]
        sent[:, WAVEFORM.burst_offset :] = noise(antennas, devices, seed=seed) * levels @ bursts
        count = sent.shape[1] + 300
        y = over_the_air(sent, count, 77.7, 0.01, 25) + noise(antennas, count, seed=seed + 100)
        (frame,) = WAVEFORM.receive(y, threads=1)
        assert frame.warnings == {}
        score += ura.score(bits, frame.bits)
    return score


@pytest.mark.parametrize(
    ("devices", "antennas", "snr_db", "frames"),
    [(10, 4, (0, 20), 6), (10, 4, (0, 40), 4), (150, 32, (-5, 15), 1)],
)
def test_pulled_carriers_arrive(devices, antennas, snr_db, frames):
    assert total(pulled, devices, antennas, snr_db, frames).errors == 0


@pytest.mark.parametrize(
    ("devices", "antennas", "snr_db", "frames"), [(10, 4, (0, 20), 6), (150, 32, (-5, 15), 1)]
)
def test_real_sensors_oscillators_arrive(public_data, devices, antennas, snr_db, frames):
    with np.load(public_data / "oscillators.npz") as stored:
        tracks = [stored[name] for name in stored if name != "ec3k"]

    def measured(rng):
        track = tracks[rng.integers(len(tracks))]
        return rng.choice([-1, 1]) * np.interp(SECONDS * 50e3, np.arange(len(track)), track)

    assert total(measured, devices, antennas, snr_db, frames).errors == 0
