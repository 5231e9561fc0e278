"""What each step of refinement is worth: the errors with it, and with it switched off.

./run python benchmarks/refinement_steps.py [--everywhere] [STEP ...]

Each step is tried on the case that needs it most, or on all of them. It prints a Markdown table.
"""

import argparse
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any
from unittest import mock

import numpy as np

import ura
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.channels import Cell, EqualPower, complex_normal
from ura.numerics.arrays import BitArray, BoolArray
from ura.refinement.state import State

SCHEME = ura.Scheme(codebook="fourier", scramble=False)
SMALL = ura.Scheme(6, 12, 128, "fourier")
Trial = Callable[[np.random.Generator], tuple[BitArray, ura.Frame]]
"""Sends one frame, and returns what was sent and what was decoded."""


def simulated(rng: np.random.Generator, slot_length: int = 340, **channel: Any) -> Any:
    scheme = ura.Scheme(slot_length=slot_length, codebook="fourier", scramble=False)
    sent = ura.simulate(scheme, seed=rng, **channel)
    return sent.bits, ura.decode(scheme, sent.samples, threads=1)


def equal(users: int, antennas: int, snr_db: float, **more: Any) -> Trial:
    return partial(simulated, users=users, antennas=antennas, model=EqualPower(snr_db), **more)


def texts(rng: np.random.Generator) -> tuple[BitArray, ura.Frame]:
    lines = [b"hello bob", b"hello eve", b"ok", b"temp 21.5", b"temp 19.0"]
    bits = ura.unpack(SCHEME, [line.ljust(13, b"\0") for line in lines])
    return simulated(rng, bits=bits, antennas=4, model=EqualPower(5))


def crossing(rng: np.random.Generator) -> tuple[BitArray, ura.Frame]:
    bits = rng.integers(2, size=(2, SMALL.message_bits), dtype=np.uint8)
    times = np.arange(SMALL.frame_length) - rng.uniform(0, SMALL.frame_length)
    signals = ura.encode(SMALL, bits) * np.exp(2j * np.pi * np.outer([1.5e-4, -1e-4], times))
    y = 20 * signals.sum(0) * np.array([[1], [1j]]) + complex_normal(rng, 2, len(times))
    return bits, ura.decode(SMALL, y, threads=1, offsets=ura.Offsets(0.35, 0.25, 4e-4))


def tone(rng: np.random.Generator) -> tuple[BitArray, ura.Frame]:
    wave = np.exp(2j * np.pi * rng.integers(128) / 128 * np.arange(SMALL.frame_length))
    y = 30 * complex_normal(rng, 1, 1) * (wave + rng.integers(2))
    y += complex_normal(rng, 1, len(wave))
    return np.zeros((0, SMALL.message_bits), np.uint8), ura.decode(SMALL, y, threads=1)


def near_far(rng: np.random.Generator) -> tuple[BitArray, ura.Frame]:
    waveform = ura.Waveform(SCHEME)
    sent = simulate_air(waveform, 10, 4, Impairments(snr_db=(0, 50), sample_bits=12), rng)
    return sent.bits, waveform.receive(sent.samples, threads=1)[0]


CASES: dict[str, tuple[str, int, Trial]] = {
    "moving": (
        "The cell at 120 km/h, 1133 samples a slot",
        2,
        partial(simulated, slot_length=1133, model=Cell(15), speed_kmh=120),
    ),
    "dense": ("The cell on 4 antennas", 2, partial(simulated, antennas=4)),
    "texts": ("Five unscrambled texts on 4 antennas, 5 dB", 10, texts),
    "crossing": ("Two devices behind one antenna, 60 Hz apart", 40, crossing),
    "crowded": ("The cell with 85 samples a slot", 2, partial(simulated, slot_length=85)),
    "faint": (
        "100 users on 50 antennas, Eb/N0 −13.1 dB",
        10,
        equal(100, 50, -28.06, slot_length=533),
    ),
    "overload": ("100 users on one antenna, 10 dB", 4, equal(100, 1, 10)),
    "tone": ("No user, but a tone on one antenna", 100, tone),
    "short": ("15 users, 34 samples a slot", 200, partial(simulated, slot_length=34, users=15)),
    "near-far": ("10 radios on 4 antennas, 50 dB apart", 6, near_far),
}


def nothing(*_: object) -> None:
    """Stands in for a step."""


def everyone(state: State) -> BoolArray:
    """Stands in for a guard."""
    return np.ones(len(state.tracks), bool)


STEPS: dict[str, tuple[str, Callable[..., Any], str]] = {
    "learn_drift": ("refinement.loop.learn_drift", nothing, "moving"),
    "relink": ("refinement.loop.relink", nothing, "dense"),
    "share": ("refinement.loop.share", nothing, "texts"),
    "split": ("refinement.loop.split", nothing, "faint"),
    "uncross": ("refinement.loop.uncross", nothing, "crossing"),
    "rebuild": ("refinement.loop.rebuild", nothing, "texts"),
    "prune": ("refinement.loop.prune", nothing, "faint"),
    "cancel": ("detection.support.Support.fit", nothing, "crowded"),
    "fit_leakage": ("refinement.loop.fit_leakage", nothing, "near-far"),
    "fill_gaps": ("refinement.loop.fill_gaps", nothing, "faint"),
    "find_strays": ("refinement.loop.find_strays", nothing, "crowded"),
    "find_faint": ("refinement.loop.find_faint", nothing, "faint"),
    "find_rivals": ("refinement.loop.find_rivals", nothing, "faint"),
    "unmask": ("refinement.loop.unmask", nothing, "short"),
    "peel": ("refinement.verdict.peel", everyone, "overload"),
    "discount_repeats": ("refinement.verdict.discount_repeats", everyone, "tone"),
    "beyond_doubt": ("refinement.loop.beyond_doubt", lambda s: s.verdict.accepted, "overload"),
}


@cache
def measure(case: str, without: str | None = None) -> tuple[ura.Score, float]:
    """The score and CPU seconds of a case's frames, which are the same whichever step is off."""
    _, frames, trial = CASES[case]
    if without:
        with mock.patch(f"ura.{STEPS[without][0]}", STEPS[without][1]):
            return measure.__wrapped__(case)
    began = time.process_time()
    results = [trial(np.random.default_rng(number)) for number in range(frames)]
    seconds = time.process_time() - began
    return sum((ura.score(bits, frame.bits) for bits, frame in results), ura.Score()), seconds


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steps", nargs="*", metavar="STEP", help=f"of {', '.join(STEPS)}")
    parser.add_argument("--everywhere", action="store_true", help="try each step on every case")
    args = parser.parse_args()
    if unknown := set(args.steps) - set(STEPS):
        parser.error(f"no step is called {unknown.pop()}")
    print("| Step | Case | Sent | Missed, false with it | Without it | Time without it |")
    print("|---|---|--:|--:|--:|--:|")
    for step in args.steps or STEPS:
        for case in CASES if args.everywhere else [STEPS[step][2]]:
            (on, seconds), (off, spared) = measure(case), measure(case, step)
            counts = f"{on.sent} | {on.missed}, {on.false} | {off.missed}, {off.false}"
            print(
                f"| `{step}` | {CASES[case][0]} | {counts} | {spared / seconds:.1f} × |", flush=True
            )


if __name__ == "__main__":
    main()
