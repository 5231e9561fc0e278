"""A channel for the air tests that shares no code with the library's own model."""

import numpy as np

import ura

SMALL = ura.Scheme(slots=4, slot_bits=12, slot_length=128, codebook="fourier")


def random_bits(scheme, count, seed=0):
    return np.random.default_rng(seed).integers(2, size=(count, scheme.message_bits), dtype="u1")


def noise(*shape, seed=0):
    parts = np.random.default_rng(seed).standard_normal((2, *shape))
    return ((parts[0] + 1j * parts[1]) / np.sqrt(2)).astype(np.complex64)


def at_times(samples, times):
    """Interpolate along the last axis with a windowed sinc. Outside the samples is silence."""
    padded = np.pad(np.atleast_2d(samples), ((0, 0), (1, 1)))
    result = np.zeros((len(padded), len(times)), complex)
    for tap in range(-9, 11):
        index = np.floor(times).astype(int) + tap
        weight = np.sinc(times - index) * np.cos(np.pi * (times - index) / 20) ** 4
        result += padded[:, np.clip(index + 1, 0, padded.shape[1] - 1)] * weight
    return result


def over_the_air(samples, count, start=0.0, carrier=0.0, ppm=0.0):
    """What a receiver whose clock is `ppm` fast hears. `carrier` is in cycles a sample."""
    time = np.arange(count)
    heard = at_times(samples, (time - start) / (1 + ppm * 1e-6))
    return (heard * np.exp(2j * np.pi * carrier * time)).astype(np.complex64)


def frame_of(waveform, bits, antennas, snr_db=15, beacon_db=15, seed=0):
    """One frame without noise, for a noise power of 1, and its (users, antennas) channels."""
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random((1 + len(bits), antennas)))
    beacon, bursts = waveform.beacon(), waveform.burst(bits)
    channels = phases[1:] * 10 ** (snr_db / 20)
    frame = np.zeros((antennas, waveform.burst_offset + bursts.shape[1]), complex)
    frame[:, : len(beacon)] = np.outer(phases[0], beacon) * 10 ** (beacon_db / 20)
    frame[:, waveform.burst_offset :] = channels.T @ bursts
    return (frame * 10 ** (waveform.back_off_db / 20)).astype(np.complex64), channels


def stream_of(waveform, frames, antennas=2, users=2, lead=700, tail=700):
    """Frames at the waveform's period in unit noise, and the bits of each."""
    period = waveform.period_samples
    samples = noise(antennas, lead + (frames - 1) * period + waveform.frame_samples + tail)
    sent = [random_bits(waveform.scheme, users, number) for number in range(frames)]
    for number, bits in enumerate(sent):
        frame = frame_of(waveform, bits, antennas, seed=number)[0]
        samples[:, lead + number * period :][:, : frame.shape[1]] += frame
    return samples, sent


def distortion_db(symbols, expected):
    """What is left of (antennas, count) symbols after fitting (users, count) expected ones."""
    gains = np.linalg.lstsq(expected.T, symbols.T.astype(complex), rcond=None)[0]
    left = symbols - gains.T @ expected
    return 20 * np.log10(np.linalg.norm(left) / np.linalg.norm(symbols))
