"""Error rates of the default receiver, which is told nothing, in the cases that it must handle.

./run python benchmarks/accuracy.py [--channels FILE] [WORD ...]

Words pick the cases whose names contain them. It prints a Markdown table.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import lfilter

import ura
from ura.channels import (
    Cell,
    ChannelModel,
    EqualPower,
    LineOfSight,
    Measured,
    complex_normal,
    load_channels,
    mix,
)
from ura.experiments.statistics import error_rate
from ura.numerics.arrays import ComplexArray, FloatArray
from ura.parallel import ordered_map

SEED = 2002_03044
NOISE_FRAMES = 1000
NOISE_ANTENNAS = (1, 2, 4, 8, 16, 32, 64)
Fault = Callable[[ComplexArray, ComplexArray], ComplexArray]


@dataclass(frozen=True)
class Case:
    """A row of the table. A fault turns the signal and the noise into what is received."""

    name: str
    frames: int
    users: int = 150
    antennas: int | None = None
    slot_length: int = 340
    model: ChannelModel = field(default_factory=Cell)
    speed_kmh: float = 0.0
    codebook: str = "gaussian"
    fault: Fault = np.add
    options: dict[str, Any] = field(default_factory=dict)
    slots: int = 6
    slot_bits: int = 17


def faint(users: int, eb_n0_db: float, frames: int) -> Case:
    """A point of the field's benchmark."""
    name = f"50 antennas, 533 samples, {users} equal users, Eb/N0 {eb_n0_db} dB"
    return Case(name, frames, users, 50, 533, EqualPower(eb_n0_db + 10 * np.log10(17 / 533)))


class SpreadPower(EqualPower):
    """Each user picks a power within 2 dB. Their mean is that of `EqualPower`."""

    def draw_snr_db(self, rng: np.random.Generator, users: int) -> FloatArray:
        levels = rng.uniform(0, 2, users)
        return self.snr_db + levels - 10 * np.log10(np.mean(10 ** (levels / 10)))


def coloured(axis: int) -> Fault:
    """Noise of the same power, with a correlation of 0.9 between neighbours."""
    return lambda signal, noise: signal + lfilter([0.436], [1, -0.9], noise, axis)


ANTENNAS = np.arange(32)[:, None]
CASES = [
    Case(
        "The cell, the paper's receiver told of 150 users",
        20,
        options={"refine": False, "users": 150},
    ),
    Case("The cell", 100),
    Case("The cell, Fourier codebook", 100, codebook="fourier"),
    Case("50 users, 113 samples a slot", 60, users=50, slot_length=113),
    Case("300 users, 680 samples a slot", 10, users=300, slot_length=680),
    Case("Twice the efficiency: 170 samples a slot", 20, slot_length=170),
    Case("8 dBm", 20, model=Cell(8)),
    Case(
        "120 km/h, 1133 samples a slot, 15 dBm", 20, slot_length=1133, model=Cell(15), speed_kmh=120
    ),
    Case("4 antennas, 25 users, 0 dB", 100, 25, 4, model=EqualPower(0)),
    Case("2 antennas, 8 users, 0 dB", 200, 8, 2, model=EqualPower(0)),
    faint(100, -12, 8),
    faint(300, -11.3, 3),
    faint(500, -10.3, 3),
    Case(
        "1,000 equal users on 50 antennas, 5 Fourier slots of 20 bits and 640 samples, -12 dB",
        6,
        1000,
        50,
        640,
        EqualPower(-12 + 10 * np.log10(20 / 640)),
        codebook="fourier",
        slots=5,
        slot_bits=20,
    ),
    Case(
        "1,000 users within 2 dB on 50 antennas, 533 Fourier samples, -11 dB on average",
        4,
        1000,
        50,
        533,
        SpreadPower(-11 + 10 * np.log10(17 / 533)),
        codebook="fourier",
    ),
    Case("Line of sight, Rician factor 20 dB, 60° sector, 0 dB", 8, model=LineOfSight(0, 20, 60)),
    Case("Antenna gains from -10 to +10 dB", 8, fault=lambda s, n: (s + n) * 10 ** (ANTENNAS / 31)),
    Case("A dead antenna", 8, fault=lambda s, n: (s + n) * (ANTENNAS != 3)),
    Case("Noise coloured in time", 8, fault=coloured(1)),
    Case("Noise coloured across antennas", 8, fault=coloured(0)),
    Case(
        "An interferer 50 dB over the noise",
        8,
        fault=lambda s, n: s + n + 316 * np.exp(1.1j * ANTENNAS) * n[:1, ::-1],
    ),
    Case("No noise", 8, fault=lambda s, n: s),
]


def run_frame(case: Case, number: int) -> ura.Score:
    """Simulate and decode one frame."""
    scheme = ura.Scheme(case.slots, case.slot_bits, case.slot_length, case.codebook)
    rng = np.random.default_rng([SEED, number])
    sent = ura.simulate(scheme, case.users, case.antennas, case.model, case.speed_kmh, rng)
    signal = mix(ura.encode(scheme, sent.bits), sent.slot_channels)
    y = case.fault(signal, complex_normal(rng, *signal.shape))
    return ura.score(sent.bits, ura.decode(scheme, y, threads=1, **case.options).bits)


def messages_in_noise(number: int) -> int:
    """Decode one frame of noise alone."""
    scheme, antennas = ura.Scheme(), NOISE_ANTENNAS[number % len(NOISE_ANTENNAS)]
    y = complex_normal(np.random.default_rng([SEED, number]), antennas, scheme.frame_length)
    return len(ura.decode(scheme, y, threads=1).bits)


def describe(case: Case) -> str:
    """Run a case, and give its row."""
    scores = list(ordered_map(partial(run_frame, case), range(case.frames)))
    total = sum(scores, ura.Score())
    rate = error_rate([s.missed + s.false for s in scores], [s.sent for s in scores])
    errors = f"{rate.value:.4f} ({rate.low:.4f} to {rate.high:.4f})"
    worst = max(score.errors for score in scores)
    counts = f"{case.frames} | {total.sent} | {total.missed} | {total.false}"
    return f"| {case.name} | {counts} | {errors} | {worst:.3f} |"


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--channels", help="a file of measured channel vectors")
    args = parser.parse_args()
    cases = list(CASES)
    if args.channels:
        model = Measured(load_channels(args.channels), -10)
        cases.append(Case("150 measured channels, -10 dB", 20, model=model))

    def wanted(name: str) -> bool:
        return not args.words or any(word.lower() in name.lower() for word in args.words)

    print("| Case | Frames | Sent | Missed | False | Errors (95% interval) | Worst frame |")
    print("|---|--:|--:|--:|--:|---|--:|")
    for case in cases:
        if wanted(case.name):
            print(describe(case), flush=True)
    name = "Noise alone, 1 to 64 antennas"
    if wanted(name):
        false = sum(ordered_map(messages_in_noise, range(NOISE_FRAMES)))
        print(f"| {name} | {NOISE_FRAMES} | | | {false} | | |")


if __name__ == "__main__":
    main()
