"""Errors over simulated radios with every impairment at once: the tables, or the plots.

./run python benchmarks/air_accuracy.py [--distance | --plot FILE] [WORD ...]

Words pick the cases, or the plot's axes, whose names contain them.
"""

import argparse
import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import ura
from ura.air import Synchroniser, Waveform
from ura.air.simulated import Scene
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.channels import complex_normal
from ura.experiments.statistics import Rate, error_rate
from ura.parallel import ordered_map


@dataclass(frozen=True)
class Case:
    name: str
    antennas: int
    devices: int
    frames: int
    bench: bool = False
    waveform: Waveform = Waveform()
    impairments: Impairments = Impairments()


TARGETS = {
    Case("4 antennas, 10 devices", 4, 10, frames=100): 0.05,
    Case("16 antennas, 40 devices", 16, 40, frames=40): 0.03,
    Case("Bench: 2 antennas, 4 virtual devices", 2, 4, frames=200, bench=True): 0.1,
}
FOURIER = ura.Scheme(codebook="fourier")


def cell(
    antennas: int,
    radius: float,
    frames: int,
    hertz: float = 20,
    rate: float = 1e6,
    codebook: str = "fourier",
    spread: float = 20,
) -> Case:
    """150 devices on 32 antennas or 10 on 4, spread over a disc, in the ETU profile."""
    devices, weakest = (150, -5) if antennas == 32 else (10, 0)
    words = [f"{devices} on {antennas}", f"{radius / 1000:g} km", f"±{hertz:g} Hz"]
    words += [f"{rate / 1e6:g} MS/s"] * (rate != 1e6) + ["Gaussian"] * (codebook != "fourier")
    words += [f"{spread:g} dB apart"] * (spread != 20)
    waveform = Waveform(
        ura.Scheme(codebook=codebook), rate, max_frequency=max(hertz, 40), radius=radius
    )
    model = Impairments(frequency=hertz, scene=Scene((weakest, weakest + spread), "ETU", radius))
    return Case(", ".join(words), antennas, devices, frames, False, waveform, model)


ROWS = [(32, 1000, 20, 0.01), (32, 1000, 200, 0.02), (4, 3000, 20, 0.03)]
VARIANTS: list[dict[str, Any]] = [
    {"rate": 0.5e6},
    {"rate": 4e6},
    {"codebook": "gaussian"},
    {"spread": 40},
]
DISTANT = {
    cell(
        antennas, radius, (2 if antennas == 32 else 10) * (1 if variant else 4), hertz, **variant
    ): target
    for variant in [{}, *VARIANTS]
    for antennas, radius, hertz, target in ROWS
}
SMALL = Case("4 antennas, 10 devices", 4, 10, frames=15, waveform=Waveform(FOURIER))
LARGE = Case("16 antennas, 40 devices", 16, 40, frames=4, waveform=Waveform(FOURIER))
AXES = {
    "radius": ("Cell radius (m)", [100, 300, 500, 1000, 3000, 10_000]),
    "frequency": ("Leftover frequency (± Hz)", [20, 50, 100, 200, 500, 1000]),
    "timing": ("Leftover timing (± samples)", [0.5, 1, 2, 2.5, 3, 4]),
    "spread": ("Near-far spread (dB)", [20, 30, 40, 50, 55, 60]),
}


def score_frame(task: tuple[Case, int]) -> ura.Score:
    case, seed = task
    logging.getLogger("ura").setLevel(logging.ERROR)  # Some cases are out of range on purpose.
    sent = simulate_air(
        case.waveform, case.devices, case.antennas, case.impairments, seed, case.bench
    )
    frames = case.waveform.receive(sent.samples, threads=1)
    return ura.score(sent.bits, np.vstack([sent.bits[:0], *(frame.bits for frame in frames)]))


def measure(cases: list[Case], args: argparse.Namespace) -> list[tuple[ura.Score, Rate]]:
    counts = [args.frames or case.frames for case in cases]
    tasks = [(case, seed) for case, n in zip(cases, counts, strict=True) for seed in range(n)]
    results = ordered_map(score_frame, tasks, args.workers)
    measured = []
    for count in counts:
        scores = [next(results) for _ in range(count)]
        rate = error_rate([s.missed + s.false for s in scores], [s.sent for s in scores])
        measured.append((sum(scores, ura.Score()), rate))
    return measured


def frames_in_noise(seconds: int) -> int:
    """Beacons found on four antennas that hear only noise, DC and a tone."""
    rng, synchroniser = np.random.default_rng(0), Synchroniser(Waveform(), 4)
    for _ in range(10 * seconds):
        tone = 3 * np.exp(2j * np.pi * rng.uniform(-0.2, 0.2) * np.arange(100_000))
        synchroniser.push(complex_normal(rng, 4, 100_000) + 3 + complex_normal(rng, 4, 1) * tone)
    return synchroniser.frames


def table(targets: dict[Case, float], args: argparse.Namespace) -> bool:
    """Print a row for each case that is asked for, and say whether all meet their targets."""
    print("| Case | Sent | Missed | False | Errors | 95% interval | Target |\n" + "|---" * 7 + "|")
    met = True
    for case, target in targets.items():
        if args.words and not any(word.lower() in case.name.lower() for word in args.words):
            continue
        ((score, rate),) = measure([case], args)
        print(
            f"| {case.name} | {score.sent} | {score.missed} | {score.false} | {rate.value:.4f} "
            f"| {rate.low:.3f} to {rate.high:.3f} | {target} |",
            flush=True,
        )
        met &= rate.value <= target
    return met


def quiet_in_noise(args: argparse.Namespace) -> bool:
    seconds = args.frames or 30
    found = frames_in_noise(seconds)
    print(f"\n{seconds} s of noise with DC and a tone: {found} frames")
    for path in args.noise:
        frames = Waveform().receive(np.fromfile(path, np.complex64)[None])
        print(f"{path.name}: {len(frames)} frames")
        found += len(frames)
    return not found


def curves(axis: str, value: float) -> list[Case]:
    """The cases at one place on an axis: two as they come, and one with any remedy."""
    if axis == "radius":
        small, large = cell(4, value, 15), cell(32, value, 1)
        untold = replace(small.waveform, radius=0)
        return [
            replace(small, name="4 antennas, 10 devices", waveform=untold),
            replace(large, name="32 antennas, 150 devices, radius to match"),
            replace(small, name="4 antennas, radius to match"),
        ]
    if axis == "timing":
        model, remedies = Impairments(timing=value), []
    elif axis == "frequency":
        model, wider = Impairments(frequency=value), Waveform(FOURIER, max_frequency=value)
        name = "4 antennas, max_frequency to match"
        remedies = [replace(SMALL, name=name, impairments=model, waveform=wider)]
    else:
        model, name = Impairments(snr_db=(0, value)), "4 antennas, 12-bit samples"
        remedies = [replace(SMALL, name=name, impairments=replace(model, sample_bits=12))]
    return [replace(SMALL, impairments=model), replace(LARGE, impairments=model), *remedies]


def draw(panel: Axes, axis: str, args: argparse.Namespace) -> None:
    label, values = AXES[axis]
    places = [curves(axis, value) for value in values]
    for curve, style in enumerate(("o-", "s-", "^--")[: len(places[0])]):
        cases = [place[curve] for place in places]
        errors = [rate.value for _, rate in measure(cases, args)]
        print(f"{label} {values}, {cases[0].name}: {np.round(errors, 3).tolist()}", flush=True)
        panel.plot(values, errors, style, label=cases[0].name, clip_on=False, fillstyle="none")
    if axis in ("radius", "frequency"):
        panel.set_xscale("log")
        panel.set_xticks(values, map(str, values))
        panel.set_xticks([], minor=True)
    panel.set_yscale("symlog", linthresh=0.01, linscale=0.5)
    panel.set_yticks([0, 0.01, 0.1, 1], ["0", "0.01", "0.1", "1"])
    panel.set(xlabel=label, ylim=(0, 9))
    panel.grid(alpha=0.3)
    panel.legend(fontsize=8, loc="upper left")


def plots(args: argparse.Namespace) -> int:
    if args.plot.exists() and not args.force:
        raise SystemExit(f"{args.plot} exists; --force overwrites it")
    axes = [axis for axis in AXES if not args.words or axis in args.words]
    figure = Figure(figsize=(3.7 * len(axes) + 1.3, 3.8), layout="constrained")
    panels = figure.subplots(1, len(axes), sharey=True, squeeze=False)[0]
    for panel, axis in zip(panels, axes, strict=True):
        draw(panel, axis, args)
    panels[0].set_ylabel("Errors: (missed + false) / sent")
    figure.savefig(args.plot, dpi=90)
    return 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--distance", action="store_true", help="the table of cells with a radius")
    parser.add_argument("--plot", type=Path, help="draw the tolerance plots into this PNG file")
    parser.add_argument("--force", action="store_true", help="overwrite that file")
    parser.add_argument(
        "--noise", type=Path, nargs="*", default=[], help="cf32 files with no frame"
    )
    parser.add_argument("--frames", type=int, help="frames in every case, for a quick look")
    parser.add_argument("--workers", type=int, help="processes (default: one for each core)")
    args = parser.parse_args()
    if args.plot:
        return plots(args)
    if args.distance:
        return int(not table(DISTANT, args))
    return int(not all([table(TARGETS, args), quiet_in_noise(args)]))


if __name__ == "__main__":
    raise SystemExit(main())
