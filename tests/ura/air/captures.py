"""Captures of either waveform as other programs would make them, and what comes out of them."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, partial

import numpy as np
import scipy.signal

import ura
from tests.ura.air.channel import SMALL, frame_of, noise, random_bits
from ura.air import FreeRunning, Synchroniser
from ura.air.free import FreeStream
from ura.air.receiving.intake import Intake

WAVEFORMS = {"beacon": ura.Waveform(SMALL, period=0.012), "free": FreeRunning()}
SPACING = 12_000


@cache
def transmission(kind, antennas=2, frames=2, lead=3000, tail=3000):
    """Two senders in each frame, 15 dB over a noise of 1 that is not added, and their payloads."""
    waveform, rng = WAVEFORMS[kind], np.random.default_rng(1)
    samples, sent = np.zeros((antennas, lead + frames * SPACING + tail), np.complex64), []
    for number in range(frames):
        room = samples[:, lead + number * SPACING :]
        if kind == "beacon":
            bits = random_bits(SMALL, 2, number)
            frame = frame_of(waveform, bits, antennas, seed=number)[0]
            room[:, : frame.shape[1]] += frame
            sent += [np.packbits(row).tobytes() for row in bits]
            continue
        for _ in range(2):
            sent.append(rng.bytes(6))
            burst = waveform.burst(sent[-1], rng) * 10 ** (15 / 20) / waveform.amplitude
            burst = burst * np.exp(2j * np.pi * rng.uniform(-0.02, 0.02) * np.arange(len(burst)))
            room[:, : len(burst)] += np.outer(np.exp(2j * np.pi * rng.random(antennas)), burst)
    return samples, sorted(sent)


def recorded(samples, rate=1e6, shift=0.0):
    """Samples at 1 MS/s as a radio at another rate and tuning has them, with its noise."""
    ratio = Fraction(round(rate), 10**6)
    samples = scipy.signal.resample_poly(samples, ratio.numerator, ratio.denominator, axis=1)
    samples = samples * np.exp(2j * np.pi * shift / rate * np.arange(samples.shape[1]))
    return (samples + noise(*samples.shape) * np.sqrt(rate / 1e6)).astype(np.complex64)


def delayed(samples, lags):
    """Each row late by its lag, with fresh noise where the capture had nothing."""
    room = max(map(abs, lags))
    padded = noise(len(samples), samples.shape[1] + 2 * room, seed=9)
    padded[:, room : room + samples.shape[1]] = samples
    return np.array([row[room - lag :][: samples.shape[1]] for row, lag in zip(padded, lags)])


def intake_for(waveform, antennas, **options):
    receiver = (
        Synchroniser if isinstance(waveform, ura.Waveform) else partial(FreeStream, threads=1)
    )
    return Intake(receiver, waveform, antennas, **options)


def payloads_of(waveform, results):
    if isinstance(waveform, ura.Waveform):
        frames = [waveform.decode(capture, threads=1) for capture in results]
        return sorted(payload for frame in frames for payload in frame.payloads)
    return sorted(packet.payload for packet in results)


@dataclass
class Reception:
    intake: Intake = None
    results: list = None
    payloads: list = None
    warnings: list = field(default_factory=list)


def received(waveform, samples, cuts=(), **options):
    got = Reception()
    got.intake = intake_for(waveform, len(samples), warn=got.warnings.append, **options)
    chunks = np.split(samples, cuts, axis=1)
    got.results = [each for chunk in chunks for each in got.intake.push(chunk)]
    got.results += got.intake.finish()
    got.payloads = payloads_of(waveform, got.results)
    return got
