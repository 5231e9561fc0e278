"""Errors and cost of GMSK bursts from FSK chips, with default settings.

./run python benchmarks/chips.py [ROW ...] [--captures N]

The senders are those of tests/ura/air/free/reference_chip.py, which shares no code with the
receiver. Each has its own filter, ramp and 0 to 4 bytes of 0xAA. Their oscillators are those of
oscillators.npz in the folder that URA_PUBLIC_DATA names, and a model without it.
"""

import argparse
import logging
import os
import sys
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

import ura
from ura.air.simulated import Scene, simulate_crowd
from ura.numerics.arrays import ComplexArray, FloatArray
from ura.parallel import ordered_map
from ura.scoring import score_payloads

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.ura.air.free import reference_chip
from tests.ura.air.free.reference_chip import CC1101, SEMTECH, Chip

TRACKS = Path(os.environ.get("URA_PUBLIC_DATA", ""), "oscillators.npz")
TRACK_RATE = 50e3


@dataclass(frozen=True)
class Row:
    antennas: int
    devices: int
    snr_db: tuple[float, float]
    captures: int
    target: float | None = None
    fading: str | None = "flat"
    chips: tuple[Chip, ...] = (SEMTECH,)
    size: int = 12
    sample_rate: float = 1e6


ROWS = [
    Row(4, 60, (0, 20), 20, 0.02),
    Row(4, 20, (0, 40), 40, 0.03, "ETU"),
    Row(1, 5, (5, 25), 200, 0.05),
    Row(4, 20, (0, 20), 40, 0.05, chips=(SEMTECH, CC1101)),
    Row(4, 1, (-7, -7), 500, 0.05),
    Row(4, 20, (0, 20), 20, size=24),
    Row(4, 20, (0, 20), 20, sample_rate=500e3),
    Row(4, 20, (0, 40), 20, chips=(CC1101,)),
    Row(4, 80, (0, 20), 10),
    Row(4, 100, (0, 20), 10),
    Row(1, 1, (-8, -8), 200, fading=None),
]


@cache
def tracks() -> list[FloatArray]:
    with np.load(TRACKS) as stored:
        return [stored[name] for name in sorted(stored)]


def measured(seconds: FloatArray, rng: np.random.Generator) -> FloatArray:
    """A real sensor's phase, either way up."""
    track = tracks()[rng.integers(len(tracks()))] * rng.choice([-1, 1])
    return np.interp(seconds * TRACK_RATE, np.arange(len(track)), track)


def timed(waveform: ura.FreeRunning, samples: ComplexArray) -> tuple[list[bytes], float]:
    """The payloads that are found, and the CPU seconds that it took."""
    logging.getLogger("ura").setLevel(logging.ERROR)  # It would explain each empty capture.
    began = time.process_time()
    packets = waveform.receive(samples, threads=1)
    return [packet.payload for packet in packets], time.process_time() - began


def attempt(job: tuple[Row, list[int]]) -> ura.Score:
    row, seed = job
    sent, samples = reference_chip.crowd(
        row.devices,
        row.antennas,
        row.snr_db,
        np.random.default_rng(seed),
        row.chips,
        row.size,
        fading=row.fading,
        oscillator=measured if TRACKS.exists() else reference_chip.pulled_carrier,
        sample_rate=row.sample_rate,
    )
    waveform = ura.FreeRunning(row.sample_rate, modulation="gmsk")
    return score_payloads(sent, timed(waveform, samples)[0])


def show_errors(numbers: list[int], captures: int | None, seed: int, workers: int | None) -> bool:
    print("Measured oscillators" if TRACKS.exists() else f"No {TRACKS.name}: modelled oscillators")
    print(
        "| Row | Antennas | At once | SNR, dB | Fading | CC1101s | Bytes | kb/s | Sent | Missed "
        "| False | Errors | At most |\n" + "|--:" * 13 + "|"
    )
    met = True
    for number in numbers:
        row = ROWS[number - 1]
        jobs = [(row, [seed, number, each]) for each in range(captures or row.captures)]
        total = sum(ordered_map(attempt, jobs, workers), ura.Score())
        errors = (total.missed + total.false) / total.sent
        met &= errors <= (row.target or np.inf)
        print(
            f"| {number} | {row.antennas} | {row.devices} | {row.snr_db[0]} to {row.snr_db[1]} "
            f"| {row.fading} | {row.chips.count(CC1101) / len(row.chips):.0%} | {row.size} "
            f"| {row.sample_rate / 4e3:g} | {total.sent} | {total.missed} | {total.false} "
            f"| {errors:.3f} | {row.target or ''} |",
            flush=True,
        )
    return met


def show_cost(seed: int) -> bool:
    """CPU time for a second of air, the least of three runs."""
    print(
        "| Antennas | Packets a second | BPSK, s | GMSK, s | Ratio | Missed |\n" + "|--:" * 6 + "|"
    )
    rng, met = np.random.default_rng(seed), True
    for antennas, count in ((1, 1), (1, 100), (4, 1), (4, 100), (4, 1000)):
        sent, runs = [rng.bytes(12) for _ in range(count)], []
        for waveform in (ura.FreeRunning(), ura.FreeRunning(modulation="gmsk")):
            scene = Scene((10, 40), oscillator="typical")
            samples = simulate_crowd(waveform, sent, antennas, scene, 1.0, seed=seed).samples
            heard, seconds = zip(*(timed(waveform, samples) for _ in range(3)))
            runs.append((min(seconds) * 1e6 / samples.shape[1], len(set(sent) - set(heard[0]))))
        (bpsk, bpsk_missed), (gmsk, gmsk_missed) = runs
        met &= gmsk <= 1.5 * bpsk
        print(
            f"| {antennas} | {count} | {bpsk:.2f} | {gmsk:.2f} | {gmsk / bpsk:.2f} "
            f"| {bpsk_missed}, {gmsk_missed} |",
            flush=True,
        )
    return met


def foreign_packets(seed: list[int]) -> int:
    """What is decoded from 100 GMSK bursts of other systems, up to five at once."""
    rng, captures = np.random.default_rng(seed), []
    for _ in range(20):
        rates = rng.choice([1, 1, 1, 250 / 270.833, 2 / 1.5], 5) ** -1
        chips = [Chip(rate=rate, bt=rng.choice([0.3, 0.5]), lead=b"\xaa" * 4) for rate in rates]
        bursts = [(chip, b"\x2d\xd4" + rng.bytes(190)) for chip in chips]
        captures.append(reference_chip.capture(bursts, 1, (0, 40), rng, within=20e-3))
    return len(timed(ura.FreeRunning(modulation="gmsk"), np.hstack(captures))[0])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", type=int, help=f"1 to {len(ROWS)}")
    parser.add_argument("--captures", type=int, help="in every row, for a quick look")
    parser.add_argument("--cost", action="store_true", help="time GMSK beside BPSK")
    parser.add_argument("--foreign", type=int, metavar="N", help="N bursts of other systems")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="processes (default: one for each core)")
    args = parser.parse_args()
    if args.foreign:
        seeds = [[args.seed, part] for part in range(-(-args.foreign // 100))]
        packets = sum(ordered_map(foreign_packets, seeds, args.workers))
        print(f"{100 * len(seeds)} GMSK bursts of other systems: {packets} packets")
        return int(packets > 0)
    if args.cost:
        return int(not show_cost(args.seed))
    numbers = args.rows or list(range(1, len(ROWS) + 1))
    return int(not show_errors(numbers, args.captures, args.seed, args.workers))


if __name__ == "__main__":
    raise SystemExit(main())
