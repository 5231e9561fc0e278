"""CPU time of today's receiver beside that of a release, on the same frames and one thread.

./run python benchmarks/against_release.py [--memory] [--frames N] [WORD ...]

Words pick the cases whose names contain them. The two receivers take turns frame by frame, each in
a process of its own, so that they meet the same machine. It needs the git history.
"""

import argparse
import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import ura
from ura.air.simulated.impairments import simulate_air
from ura.channels import Cell, ChannelModel, EqualPower

RELEASE = "4c2dc3e"
CHECKOUT = Path(__file__).resolve().parents[1]
SEED = 16
RECEIVER = """
import pickle, sys, time, tracemalloc
import ura
while sys.stdin.buffer.peek(1):
    fields, air, samples, traced = pickle.load(sys.stdin.buffer)
    scheme = ura.Scheme(**fields)
    if traced:
        tracemalloc.start()
    began = time.process_time()
    if air:
        (frame,) = ura.Waveform(scheme).receive(samples, threads=1)
    else:
        frame = ura.decode(scheme, samples, threads=1)
    reply = time.process_time() - began, tracemalloc.get_traced_memory()[1], frame.bits
    tracemalloc.stop()
    pickle.dump(reply, sys.stdout.buffer)
    sys.stdout.flush()
"""


@dataclass(frozen=True)
class Case:
    """A row of the table."""

    name: str
    frames: int
    users: int = 150
    antennas: int = 32
    slot_length: int = 340
    codebook: str = "fourier"
    model: ChannelModel = field(default_factory=Cell)
    air: bool = False

    def job(self, number: int) -> tuple[tuple[Any, ...], Any]:
        """What a receiver is given for one frame, and the bits that were sent."""
        fields: dict[str, Any] = {"slot_length": self.slot_length, "codebook": self.codebook}
        scheme, rng = ura.Scheme(**fields), np.random.default_rng([SEED, number])
        sent: Any
        if self.air:
            sent = simulate_air(ura.Waveform(scheme), self.users, self.antennas, seed=rng)
        else:
            sent = ura.simulate(scheme, self.users, self.antennas, self.model, seed=rng)
        return (fields, self.air, sent.samples), sent.bits


FAINT = EqualPower(-12 + 10 * np.log10(17 / 533))
CASES = [
    Case("The cell, Gaussian codebook", 12, codebook="gaussian"),
    Case("The cell, Fourier codebook", 20),
    Case("10 devices on 4 antennas, from raw samples", 60, 10, 4, air=True),
    Case("100 users, 50 antennas, 533 samples a slot, Eb/N0 -12 dB", 8, 100, 50, 533, model=FAINT),
    Case("The cell with 256 antennas", 6, antennas=256),
    Case("600 users, 1,360 samples a slot", 4, 600, slot_length=1360),
]


@contextmanager
def receiver_in(library: Path) -> Iterator[Any]:
    """A function that has the `ura` in that folder decode a frame."""
    environment = os.environ | {"PYTHONPATH": str(library), "OPENBLAS_NUM_THREADS": "1"}
    command, pipe = [sys.executable, "-c", RECEIVER], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, cwd=library) as child:

        def decode(job: tuple[Any, ...], traced: bool = False) -> Any:
            assert child.stdin and child.stdout
            pickle.dump((*job, traced), child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)

        yield decode


def compare(case: Case, receivers: list[Any], frames: int, memory: bool) -> str:
    """Run a case on the release and on today's code, and give its row."""
    seconds, errors = np.zeros((frames, 2)), [0, 0]
    first = case.job(0)[0]
    for decode in receivers:  # Builds the codebook and loads the modules.
        decode(case.job(frames)[0])
    for number in range(frames):
        job, bits = case.job(number)
        for side, decode in enumerate(receivers):
            seconds[number, side], _, found = decode(job)
            score = ura.score(bits, found)
            errors[side] += score.missed + score.false
    mean, slowest = seconds.mean(axis=0), seconds.max(axis=0)
    cells = [f"{mean[0] / mean[1]:.2f}", *(f"{a:.3f} → {b:.3f}" for a, b in (mean, slowest))]
    cells.append(f"{errors[0]} → {errors[1]}")
    if memory:
        cells.append(" → ".join(f"{decode(first, True)[1] / 1e6:.0f}" for decode in receivers))
    return f"| {case.name} | {frames} | {' | '.join(cells)} |"


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--release", default=RELEASE, help="a commit (default %(default)s)")
    parser.add_argument("--frames", type=int, help="in place of each case's own count")
    parser.add_argument("--memory", action="store_true", help="also trace one frame's arrays")
    args = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):  # A core that has to wake for each frame starts slowly.
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    archive = subprocess.check_output(["git", "archive", args.release, "python"], cwd=CHECKOUT)
    heads = ["Frames", "Times faster", "Mean, s", "Slowest, s", "Errors"] + ["MB"] * args.memory
    print(f"| Frame | {' | '.join(heads)} |\n|---|{'--:|' * len(heads)}")
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder)
        with receiver_in(Path(folder, "python")) as old, receiver_in(CHECKOUT / "python") as new:
            for case in CASES:
                if not args.words or any(w.lower() in case.name.lower() for w in args.words):
                    row = compare(case, [old, new], args.frames or case.frames, args.memory)
                    print(row, flush=True)


if __name__ == "__main__":
    main()
