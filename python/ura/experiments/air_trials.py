"""Trials from raw samples: a frame of the beacon waveform, or a stretch of free-running bursts."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ura.air import Waveform
from ura.air.simulated import Scene, simulate_crowd
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.air.waveforms import FreeRunning
from ura.bits import pack
from ura.detection import Detector
from ura.experiments.trial import Outcome, draw_messages
from ura.numerics.arrays import BoolArray, FloatArray
from ura.parallel.threads import serial_blas
from ura.scoring import score_payloads

Result = TypeVar("Result")

# A stretch is at least this many bursts long, and holds at least this many.
_LEAST_SPAN, _LEAST_BURSTS = 4, 30


@dataclass(frozen=True, eq=False)
class BeaconTrial:
    """One frame of devices that answer a beacon."""

    waveform: Waveform
    impairments: Impairments
    users: int
    antennas: int
    payloads: str
    detector: str | Detector
    refine: bool
    seed: int

    @property
    def columns(self) -> dict[str, int]:
        """As for `Trial`."""
        return {"slot_length": self.waveform.scheme.slot_length}

    def run(self, frame: int) -> Outcome:
        """Simulate, decode and score a frame."""
        rng, waveform = np.random.default_rng([self.seed, frame]), self.waveform
        bits = draw_messages(rng, waveform.scheme, self.users, self.payloads)
        sent = simulate_air(waveform, self.users, self.antennas, self.impairments, rng, bits=bits)
        frames, seconds = _timed(
            lambda: waveform.receive(
                sent.samples, detector=self.detector, refine=self.refine, threads=1
            )
        )
        score = score_payloads(pack(sent.bits), (p for each in frames for p in each.payloads))
        return Outcome(score.sent, score.missed, score.false, seconds)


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

    @property
    def columns(self) -> dict[str, int]:
        """As for `Trial`."""
        return {"payload_bytes": self.payload_bytes}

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
        packets, seconds = _timed(lambda: waveform.receive(sent.samples, threads=1))
        heard = {packet.payload for packet in packets}
        missed = sum(payloads[burst] not in heard for burst in np.flatnonzero(scored))
        return Outcome(int(scored.sum()), missed, len(heard.difference(payloads)), seconds)


def collided(on_air: FloatArray) -> BoolArray:
    """Which of the (bursts, 2) spans of time overlap another."""
    starts, ends = on_air.T
    return ((starts[:, None] < ends) & (starts < ends[:, None])).sum(axis=1) > 1


def _timed(decode: Callable[[], Result]) -> tuple[Result, float]:
    with serial_blas:
        started = time.thread_time()
        return decode(), round(time.thread_time() - started, 5)
