"""Trials from raw samples: a frame of the beacon waveform, or a stretch of free-running bursts."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ura.air import Waveform
from ura.air.receiving import warm_up
from ura.air.simulated import Scene, simulate_crowd
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.air.waveforms import FreeRunning
from ura.bits import unpack
from ura.channels import Measured
from ura.experiments.trial import FrameTrial, Outcome, Sent, timed
from ura.numerics.arrays import BitArray, BoolArray, FloatArray
from ura.parallel.threads import serial_blas
from ura.recordings.stacking import Stacker
from ura.scheme import AnyScheme, Scheme

# A stretch is at least this many bursts long, and holds at least this many.
_LEAST_SPAN, _LEAST_BURSTS = 4, 30


@dataclass(frozen=True, eq=False, kw_only=True)
class BeaconTrial(FrameTrial):
    """One frame of devices that answer a beacon."""

    waveform: Waveform
    air: Impairments

    def send(self, scheme: AnyScheme, rng: np.random.Generator, bits: BitArray | None) -> Sent:
        assert isinstance(scheme, Scheme)
        waveform = replace(self.waveform, scheme=scheme)
        warm_up(self.waveform)
        sent = simulate_air(waveform, self.users, self.antennas, self.air, rng, bits=bits)
        return Sent(waveform, sent.bits, sent.samples)


@dataclass(frozen=True, eq=False, kw_only=True)
class StackedTrial(FrameTrial):
    """Recorded frames of one sender each, added up. A worker is sent only their sum."""

    stacker: Stacker | None
    snr_db: float
    stack: Sent | None = None

    def added_up(self, frame: int) -> "StackedTrial":
        """The trial of this frame alone, which needs no files."""
        stacker = self.stacker
        assert stacker
        chosen = stacker.choose(rng := self.generator(frame), self.users)
        samples = stacker.add_up(rng, chosen, self.snr_db)[: self.antennas]
        bits = unpack(self.scheme, [stacker.survey.singles[each].payload for each in chosen])
        return replace(self, stacker=None, stack=Sent(stacker.signal, bits, samples))

    def send(self, scheme: AnyScheme, rng: np.random.Generator, bits: BitArray | None) -> Sent:
        assert self.stack
        return self.stack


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
        scene = self.scene
        if isinstance(model := scene.model, Measured) and len(model.vectors) < count:
            again = model.vectors[np.arange(count) % len(model.vectors)]  # Devices send again.
            scene = replace(scene, model=Measured(again, model.snr_db))
        sent = simulate_crowd(waveform, payloads, self.antennas, scene, within, seed=rng)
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
