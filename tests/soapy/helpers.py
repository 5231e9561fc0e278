"""What the tests of the simulated radio share."""

import numpy as np
from scipy.signal import resample_poly

from ura.radio import Settings

CARRIER = 915e6
PATIENCE = 240
"""Seconds. Only a fault uses them up, however loaded the machine is."""


def settings(device, **changes):
    return Settings(device, **{"frequency": CARRIER, "gain": 30, "timeout": PATIENCE, **changes})


def read(source, samples):
    """Chunks that hold at least so many samples."""
    chunks = []
    while samples > 0:
        if chunk := source.read():
            chunks.append(chunk)
            samples -= chunk.samples.shape[1]
    return chunks


def joined(chunks):
    return np.concatenate([chunk.samples for chunk in chunks], axis=1)


def probe(length, seed=0):
    """Noise of rms 0.15 in the middle third of the band, which fades in and out."""
    rng = np.random.default_rng(seed)
    spectrum = rng.normal(size=length) + 1j * rng.normal(size=length)
    signal = np.fft.ifft(spectrum * (np.abs(np.fft.fftfreq(length)) < 1 / 6))
    ramp = np.minimum(1, np.minimum(np.arange(length), np.arange(length)[::-1]) / 50)
    return (0.15 * ramp * signal / signal.std()).astype(np.complex64)


def find(received, sent):
    """Where `sent` fits `received` best, and how well it does there, from 0 to 1.

    An untimed burst lands anywhere between two samples, which alone could cost a probe 0.05.
    """
    size = len(received) + len(sent)
    scores = np.fft.ifft(np.fft.fft(received, size) * np.fft.fft(sent, size).conj())
    start = int(np.abs(scores).argmax())
    peak = resample_poly(scores.take(start + np.arange(-16, 17), mode="wrap"), 8, 1)
    energy = np.linalg.norm(received[start : start + len(sent)]) * np.linalg.norm(sent)
    return start, np.abs(peak).max() / energy
