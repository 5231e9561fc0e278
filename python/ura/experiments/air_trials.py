"""Trials from raw samples: a frame of the beacon waveform, or a stretch of free-running bursts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ura.air import Waveform
from ura.air.receiving import warm_up
from ura.air.simulated import Scene, simulate_crowd
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.air.waveforms import FreeRunning
from ura.experiments.trial import FrameTrial, Outcome, timed
from ura.frame import Frame
from ura.numerics.arrays import BitArray, BoolArray, FloatArray
from ura.parallel.threads import serial_blas
from ura.scheme import AnyScheme, Scheme

# A stretch is at least this many bursts long, and holds at least this many.
_LEAST_SPAN, _LEAST_BURSTS = 4, 30


@dataclass(frozen=True, eq=False, kw_only=True)
class BeaconTrial(FrameTrial):
    """One frame of devices that answer a beacon."""

    waveform: Waveform
    air: Impairments

    def send(
        self, scheme: AnyScheme, rng: np.random.Generator, bits: BitArray | None
    ) -> tuple[BitArray, None, Callable[..., list[Frame]]]:
        assert isinstance(scheme, Scheme)
        waveform = replace(self.waveform, scheme=scheme)
        warm_up(self.waveform)
        sent = simulate_air(waveform, self.users, self.antennas, self.air, rng, bits=bits)
        return sent.bits, None, partial(waveform.receive, sent.samples)


@dataclass(frozen=True, eq=False)
class FreeTrial:
    """Bursts that start at random, so that `load` are on the air at a time on average.

    Only the bursts that meet the full load are scored: those within one burst of either end of the
    stretch merely interfere.

    Attributes:
        aloha: Decode nothing, and count as missed each burst that overlaps another.
    """

    waveform: FreeRunning
    scene: Scene
    load: float
    antennas: int
    payload_bytes: int
    aloha: bool
    seed: int

    def run(self, frame: int) -> Outcome:
        """Simulate, decode and score a stretch."""
        rng, waveform = np.random.default_rng([self.seed, frame]), self.waveform
        length = waveform.air_samples(self.payload_bytes)
        count = max(round(self.load * _LEAST_SPAN), _LEAST_BURSTS)
        within = count / self.load * length / waveform.sample_rate
        payloads = [rng.bytes(self.payload_bytes) for _ in range(count)]
        sent = simulate_crowd(waveform, payloads, self.antennas, self.scene, within, seed=rng)
        starts = sent.on_air[:, 0]
        scored = (starts > starts.min() + length) & (starts < starts.max() - length)
        if self.aloha:
            return Outcome(int(scored.sum()), int(collided(sent.on_air)[scored].sum()), 0, 0.0)
        with serial_blas:
            warm_up(waveform)
            packets, seconds = timed(partial(waveform.receive, sent.samples, threads=1), waveform)
        heard = {packet.payload for packet in packets}
        missed = sum(payloads[burst] not in heard for burst in np.flatnonzero(scored))
        return Outcome(int(scored.sum()), missed, len(heard.difference(payloads)), seconds)


def collided(on_air: FloatArray) -> BoolArray:
    """Which of the (bursts, 2) spans of time overlap another."""
    starts, ends = on_air.T
    return ((starts[:, None] < ends) & (starts < ends[:, None])).sum(axis=1) > 1
