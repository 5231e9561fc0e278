"""Captures of either waveform as a radio makes them, by SciPy's resampler and none of ours."""

import json
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np
import scipy.signal

import ura

SCHEME = ura.Scheme(slots=4, slot_bits=12, slot_length=128, codebook="fourier")
SCHEME_FLAGS = ("--slots", 4, "--slot-bits", 12, "--slot-length", 128, "--codebook", "fourier")
SPACING = 20_000
"""Samples at 1 MS/s from one frame or pair of bursts to the next."""


@dataclass(frozen=True)
class Air:
    """Three rounds of two senders, sent at 1 MS/s."""

    free: bool

    @property
    def flags(self):
        return ("--free",) if self.free else ("--air", *SCHEME_FLAGS)

    @property
    def waveform(self):
        return ura.FreeRunning() if self.free else ura.Waveform(SCHEME, period=SPACING / 1e6)

    @property
    def sent(self):
        """Each payload in hexadecimal, sorted."""
        return sorted(payload.hex() for payload in _sent(self)[0])

    def capture(self, antennas=2, rate=1e6, shift=0.0):
        """(antennas, samples) at `rate`, with the signal `shift` above the centre, and noise."""
        rng, ratio = np.random.default_rng(1), Fraction(rate / 1e6).limit_denominator(1000)
        senders = scipy.signal.resample_poly(_sent(self)[1], *ratio.as_integer_ratio(), axis=1)
        turns = np.outer(np.arange(antennas) + 1, [0.11, 0.58]) if antennas > 1 else [[0, 0.3]]
        gains = np.exp(2j * np.pi * np.array(turns)) * [0.4, 0.15]
        samples = gains @ senders * np.exp(2j * np.pi * shift / rate * np.arange(senders.shape[1]))
        noise = rng.normal(0, 0.006, (antennas, 2 * samples.shape[1])).view(complex)
        return (samples + noise).astype(np.complex64)


@cache
def _sent(air):
    rng, waveform = np.random.default_rng(0), air.waveform
    payloads, streams = [], np.zeros((2, 3 * SPACING + 2000), complex)
    for start in range(1000, 3 * SPACING, SPACING):
        for sender, stream in enumerate(streams):
            payloads.append(rng.bytes(SCHEME.payload_bytes))
            if air.free:
                burst, first = waveform.burst(payloads[-1], rng), start + 2500 * sender
            else:
                burst = waveform.burst(ura.unpack(SCHEME, payloads[-1:]))[0]
                first = start + waveform.burst_offset
                stream[start : start + waveform.beacon_samples] = waveform.beacon() * (sender == 0)
            stream[first : first + len(burst)] = burst
    return payloads, streams


def payloads_in(json_lines):
    """The payloads that were printed, sorted."""
    return sorted(json.loads(line)["payload"] for line in json_lines.splitlines())
