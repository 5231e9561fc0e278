"""What a radius costs: CPU time of the 1 km cell beside the same devices with no delay.

./run python benchmarks/air_distance.py [--frames N] [--codebook gaussian]

Each frame has 150 devices on 32 antennas in the ETU profile, and goes from raw samples to messages
on one thread. The two kinds take turns, so that they meet the same machine.
"""

import argparse
import time

import numpy as np

import ura
from ura.air.simulated import Scene
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.scheme import CODEBOOKS

RADII = (0, 1000)
MAX_RATIO = 4.0


def timed(scheme: ura.Scheme, radius: float, seed: int) -> tuple[float, ura.Score]:
    """One frame's CPU seconds and score. A seed gives the same channels at every radius."""
    waveform = ura.Waveform(scheme, radius=radius)
    sent = simulate_air(waveform, 150, 32, Impairments(scene=Scene((-5, 15), "ETU", radius)), seed)
    began = time.process_time()
    (frame,) = waveform.receive(sent.samples, threads=1)
    return time.process_time() - began, ura.score(sent.bits, frame.bits)


def main() -> int:
    """Print the table, and fail if the ratio is too high."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=6)
    parser.add_argument("--codebook", choices=CODEBOOKS, default="fourier")
    args = parser.parse_args()
    scheme = ura.Scheme(codebook=args.codebook)
    timed(scheme, 0, 0)  # The first frame also builds the codebook.
    results = [[timed(scheme, radius, seed) for radius in RADII] for seed in range(args.frames)]
    seconds = np.array([[cost for cost, _ in row] for row in results])
    ratios = seconds.mean(0) / seconds[:, 0].mean()
    print("| Radius, m | Mean, s | Slowest, s | Ratio | Errors |\n" + "|--:" * 5 + "|")
    for radius, costs, ratio, column in zip(RADII, seconds.T, ratios, zip(*results)):
        errors = sum((score for _, score in column), ura.Score()).errors
        print(f"| {radius} | {costs.mean():.2f} | {costs.max():.2f} | {ratio:.2f} | {errors:.4f} |")
    return int(ratios.max() > MAX_RATIO)


if __name__ == "__main__":
    raise SystemExit(main())
