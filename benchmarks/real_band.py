"""Errors with real oscillators and with neighbours, with default settings.

./run python benchmarks/real_band.py [ROW ...] [--captures N]

A row is picked by its number or by a word of its name. The rows with measured oscillators need
oscillators.npz in the folder that URA_PUBLIC_DATA names, and are skipped without it.
"""

import argparse
import logging
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

import ura
from ura.air import FreeStream
from ura.air.simulated import OSCILLATORS, Link, Neighbour, Oscillator, Scene, simulate_crowd
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.air.simulated.oscillator import Course
from ura.air.simulated.traffic import STRETCH, Traffic
from ura.channels import complex_normal
from ura.numerics.arrays import ComplexArray, FloatArray
from ura.parallel import ordered_map
from ura.scoring import score_payloads

TRACKS = Path(os.environ.get("URA_PUBLIC_DATA", ""), "oscillators.npz")
TRACK_RATE = 50e3


@cache
def tracks() -> dict[str, FloatArray]:
    with np.load(TRACKS) as stored:
        return dict(stored)


@dataclass(frozen=True)
class Measured(Oscillator):
    """A real sensor's phase from the start of its burst, either way up, plus phase noise."""

    walk: float = 0.0
    without: str = ""

    def course(self, rng: np.random.Generator) -> Course:
        names = sorted(tracks().keys() - {self.without})
        track = tracks()[rng.choice(names)] * rng.choice([-1, 1])
        return lambda seconds: np.interp(seconds * TRACK_RATE, np.arange(len(track)), track)


Capture = tuple[ComplexArray, list[bytes]]


@dataclass(frozen=True)
class Row:
    make: Callable[["Row", np.random.Generator], Capture]
    antennas: int
    devices: int
    scene: Scene
    condition: str
    captures: int
    target: float | None = None
    within: float = 2.5e-3

    @property
    def name(self) -> str:
        low, high = np.broadcast_to(self.scene.snr_db, 2)
        waveform = "Beacon" if self.make is frame else "Free"
        devices = f"{self.devices} in 60 ms" if self.within == SPREAD else self.devices
        return f"{waveform} | {self.antennas} | {devices} | {low:g} to {high:g} | {self.condition}"


def frame(row: Row, rng: np.random.Generator) -> Capture:
    sent = simulate_air(
        ura.Waveform(), row.devices, row.antennas, Impairments(scene=row.scene), rng
    )
    return sent.samples, ura.pack(sent.bits)


def crowd(row: Row, rng: np.random.Generator) -> Capture:
    payloads = [rng.bytes(12) for _ in range(row.devices)]
    sent = simulate_crowd(
        ura.FreeRunning(), payloads, row.antennas, row.scene, row.within, seed=rng
    )
    return sent.samples, payloads


def ridge(row: Row, rng: np.random.Generator) -> Capture:
    """Two bursts whose offsets in time and frequency put one chirp of each on the same peak."""
    waveform, payloads = ura.FreeRunning(), [rng.bytes(12), rng.bytes(12)]
    samples = complex_normal(rng, 1, 16_000)
    start, hertz = rng.uniform(1000, 3000), rng.uniform(-15e3, 15e3)
    for number, (payload, snr_db) in enumerate(zip(payloads, np.array(row.scene.snr_db))):
        gain = 10 ** (snr_db / 20) * np.exp(2j * np.pi * rng.random((1, 1)))
        link = Link(gain, np.zeros(1), np.zeros(1), start, hertz / waveform.sample_rate)
        burst = waveform.burst(payload, rng)[-waveform.air_samples(12) :]
        link.shifted(19.6 * number, -6380 / waveform.sample_rate * number).add(samples, burst)
    return samples, payloads


def steady(kind: str) -> Scene:
    return Scene(neighbours=Neighbour(kind, snr_db=35, duty=1))


SPREAD = 60e-3
CALM, PULLED = Measured(without="ec3k"), OSCILLATORS["pulled"]
NUDGED = Oscillator(pull=200, drift=0, walk=0.05, noise_dbc=None)
ROWS = [
    Row(frame, 4, 10, Scene(oscillator=CALM), "Measured oscillators, less ec3k", 40, 0.02),
    Row(frame, 32, 150, Scene((-5, 15), oscillator=CALM), "Measured, less ec3k", 10, 0.005),
    Row(frame, 4, 10, Scene(oscillator=NUDGED), "Pulled by up to 200 Hz", 40, 0.04),
    Row(crowd, 1, 5, Scene((5, 35), oscillator=Measured()), "Measured oscillators", 100, 0.05),
    Row(crowd, 4, 20, Scene((0, 40), oscillator=Measured()), "Measured oscillators", 30, 0.02),
    Row(crowd, 1, 5, Scene((5, 45), oscillator=PULLED), "Pulled carriers", 100, 0.05),
    Row(crowd, 4, 20, Scene((5, 45), oscillator=PULLED), "Pulled carriers", 30, 0.02),
    Row(crowd, 4, 100, Scene(oscillator=PULLED), "Pulled carriers", 8, 0.02),
    Row(crowd, 1, 5, steady("lora"), "A 35 dB LoRa neighbour", 100, 0.15, SPREAD),
    Row(crowd, 1, 5, steady("fsk"), "A 35 dB FSK neighbour", 100, 0.15, SPREAD),
    Row(crowd, 1, 5, steady("ook"), "A 35 dB OOK neighbour", 100, 0.15, SPREAD),
    Row(crowd, 4, 20, steady("lora"), "A 35 dB LoRa neighbour", 30, 0.02),
    Row(ridge, 1, 2, Scene((10, 11)), "On one chirp's ridge, no fading", 200, 0.04),
]
MORE = [
    Row(frame, 4, 10, Scene(doppler=50), "50 Hz of Doppler", 20),
    Row(crowd, 4, 20, Scene((0, 30), "ETU", doppler=100), "ETU, 100 Hz of Doppler", 10),
    Row(frame, 4, 10, steady("lora"), "A 35 dB LoRa neighbour", 20),
    Row(crowd, 1, 5, Scene(), "A clean band", 100, within=SPREAD),
]
"""Rows with no target. They run only when they are picked."""


def attempt(job: tuple[Row, list[int]]) -> tuple[ura.Score, float]:
    """One capture's score, and the CPU seconds that receiving it took."""
    logging.getLogger("ura").setLevel(logging.ERROR)  # It would explain each empty capture.
    row, seed = job
    samples, sent = row.make(row, np.random.default_rng(seed))
    began = time.process_time()
    if row.make is frame:
        heard = [p for each in ura.Waveform().receive(samples, threads=1) for p in each.payloads]
    else:
        heard = [packet.payload for packet in ura.FreeRunning().receive(samples, threads=1)]
    return score_payloads(sent, heard), time.process_time() - began


def packets_from_neighbours(job: tuple[float, list[int]]) -> int:
    """What one antenna decodes in so many seconds of noise and of neighbours that come and go."""
    seconds, seed = job
    rng, waveform = np.random.default_rng(seed), ura.FreeRunning()
    lora = Neighbour("lora", width=rng.choice([125e3, 250e3, 500e3]))
    neighbours = [
        replace(each, snr_db=rng.uniform(0, 50), seconds=rng.uniform(0.005, 0.2))
        for each in (
            replace(lora, rate=lora.width / 2 ** rng.integers(6, 13)),
            Neighbour("fsk", rate=rng.uniform(1e3, 250e3), width=rng.uniform(5e3, 200e3)),
            Neighbour("ook", rate=rng.uniform(500, 20e3)),
        )
    ]
    traffic = Traffic(waveform, 1, Scene(neighbours=neighbours), seed=int(rng.integers(1 << 32)))
    stream = FreeStream(waveform, 1, threads=1)
    for _ in range(round(seconds * waveform.sample_rate / STRETCH)):
        stream.push(traffic.advance(0)[0])
    stream.finish()
    return stream.packets


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*")
    parser.add_argument("--captures", type=int, help="in every row, for a quick look")
    parser.add_argument("--empty", type=float, metavar="S", help="only noise and neighbours")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="processes (default: one for each core)")
    args = parser.parse_args()
    if args.empty:
        parts = max(round(args.empty / 5), 1)
        spells = [(args.empty / parts, [args.seed, part]) for part in range(parts)]
        packets = sum(ordered_map(packets_from_neighbours, spells, args.workers))
        print(f"{args.empty:g} s of noise and neighbours: {packets} packets")
        return int(packets > 0)

    print(
        "| Row | Waveform | Antennas | At once | SNR, dB | Condition | Sent | Missed | False "
        "| Errors | At most | CPU s a capture |\n|--:|---|--:|--:|---|---" + "|--:" * 6 + "|"
    )
    met = True
    for number, row in enumerate(ROWS + MORE, 1):
        named = (
            int(word) == number if word.isdigit() else word.lower() in row.name.lower()
            for word in args.rows
        )
        if not (any(named) if args.rows else row.target):
            continue
        if isinstance(row.scene.oscillator, Measured) and not TRACKS.exists():
            print(f"| {number} | {row.name} | skipped: URA_PUBLIC_DATA holds no {TRACKS.name} |")
            continue
        jobs = [(row, [args.seed, number, each]) for each in range(args.captures or row.captures)]
        scores, seconds = zip(*ordered_map(attempt, jobs, args.workers))
        total = sum(scores, ura.Score())
        errors = (total.missed + total.false) / total.sent
        met &= errors <= (row.target or np.inf)
        print(
            f"| {number} | {row.name} | {total.sent} | {total.missed} | {total.false} "
            f"| {errors:.3f} | {row.target or ''} | {np.mean(seconds):.2f} |",
            flush=True,
        )
    print("every row that ran meets its target" if met else "a target is NOT met")
    return int(not met)


if __name__ == "__main__":
    raise SystemExit(main())
