"""CPU time of today's receivers beside those of another commit, on the same samples and one thread.

./run python benchmarks/against_release.py [--release COMMIT] [--seed N] [--memory] [WORD ...]

Words pick the cases whose names contain them. The two take turns, each in a process of its own, so
that they meet the same machine. Every run draws new samples, unless it is given the seed that
another printed. All samples have a radio's DC offset and 12 bits. It needs the git history.
"""

import argparse
import io
import os
import pickle
import secrets
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import ura
from ura.air.simulated import Scene, simulate_crowd
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.channels import ChannelModel, EqualPower
from ura.numerics.arrays import ComplexArray

RELEASE = "1c290a4"
CHECKOUT = Path(__file__).resolve().parents[1]
RECEIVER = """
import logging, pickle, sys, time, tracemalloc
import ura
logging.disable()
while sys.stdin.buffer.peek(1):
    fields, waveform, samples, traced = pickle.load(sys.stdin.buffer)
    if traced:
        tracemalloc.start()
    began = time.process_time()
    if fields is None:
        found = [packet.payload for packet in ura.FreeRunning().receive(samples, threads=1)]
    elif waveform is None:
        found = ura.decode(ura.Scheme(**fields), samples, threads=1).payloads
    else:
        frames = ura.Waveform(ura.Scheme(**fields), **waveform).receive(samples, threads=1)
        found = [payload for frame in frames for payload in frame.payloads]
    reply = time.process_time() - began, tracemalloc.get_traced_memory()[1], found
    tracemalloc.stop()
    pickle.dump(reply, sys.stdout.buffer)
    sys.stdout.flush()
"""
FOURIER = {"codebook": "fourier", "scramble": False}  # Every release reads this format.


class Job(NamedTuple):
    """Samples and what was sent in them. Bursts have no scheme, and bare frames no waveform."""

    scheme: dict[str, Any] | None
    waveform: dict[str, Any] | None
    samples: ComplexArray
    sent: list[bytes]


Draw = Callable[[np.random.Generator], Job]


def through_a_radio(samples: ComplexArray, rng: np.random.Generator) -> ComplexArray:
    """With each antenna's DC offset 10 dB over the noise, in 12 bits."""
    offsets = 10**0.5 * np.exp(2j * np.pi * rng.random((len(samples), 1)))
    parts = (samples + offsets).astype(np.complex64).view(np.float32)
    return (parts * (2047 / np.abs(parts).max())).round().view(np.complex64) / 2048


def bursts(count: int, seconds: float, rng: np.random.Generator) -> Job:
    """12-byte packets of 0 to 20 dB on 4 antennas, which start within so many seconds."""
    sent = [rng.bytes(12) for _ in range(count)]
    crowd = simulate_crowd(ura.FreeRunning(), sent, 4, Scene(snr_db=(0, 20)), seconds, seed=rng)
    return Job(None, None, crowd.samples, sent)


def bare(
    rng: np.random.Generator,
    users: int = 150,
    antennas: int = 32,
    model: ChannelModel | None = None,
    **fields: Any,
) -> Job:
    """The cell with the Fourier codebook, changed by these arguments."""
    sent = ura.simulate(ura.Scheme(**FOURIER | fields), users, antennas, model, seed=rng)
    return Job(FOURIER | fields, None, sent.samples, ura.pack(sent.bits))


def beacon(
    devices: int,
    antennas: int,
    scene: Scene | None,
    rng: np.random.Generator,
    periods: int = 0,
    **settings: Any,
) -> Job:
    """One frame, or so many whole periods."""
    air = ura.Waveform(ura.Scheme(**FOURIER), **settings)
    model = Impairments(dc_db=-np.inf, sample_bits=None, scene=scene)
    draw = partial(simulate_air, air, devices, antennas, model, rng)
    frames = [draw(samples=air.period_samples) for _ in range(periods)] or [draw()]
    sent = [payload for frame in frames for payload in ura.pack(frame.bits)]
    return Job(FOURIER, settings, np.hstack([frame.samples for frame in frames]), sent)


NEAR, FAR = Scene((-5, 15), "EPA", 150), Scene((-5, 15), "ETU", 1000)
FAINT = EqualPower(-12 + 10 * np.log10(17 / 533))
CASES: dict[str, tuple[int, Draw]] = {
    "Beacon: 150 devices on 32 antennas, 150 m, EPA": (20, partial(beacon, 150, 32, NEAR)),
    "Beacon: the same within 1 km, ETU": (20, partial(beacon, 150, 32, FAR, radius=1000)),
    "Beacon: a second of 32 antennas, 1 device": (4, partial(beacon, 1, 32, NEAR, periods=10)),
    "Beacon: 10 devices on 4 antennas": (60, partial(beacon, 10, 4, None)),
    "The cell, Gaussian codebook": (30, partial(bare, codebook="gaussian")),
    "The cell, Fourier codebook": (60, bare),
    "100 users, 50 antennas, 533 samples a slot, Eb/N0 -12 dB": (
        20,
        partial(bare, users=100, antennas=50, model=FAINT, slot_length=533),
    ),
    "Free-running: 2 s, idle": (5, partial(bursts, 0, 2)),
    "Free-running: 2 s, 100 packets a second": (5, partial(bursts, 200, 2)),
    "Free-running: 1 s, 1,000 packets a second": (3, partial(bursts, 1000, 1)),
    "Free-running: 100 bursts at once": (6, partial(bursts, 100, 2e-3)),
    "15 users, 34 samples a slot": (100, partial(bare, users=15, slot_length=34)),
    "The cell with 256 antennas": (6, partial(bare, antennas=256)),
    "600 users, 1,360 samples a slot": (4, partial(bare, users=600, slot_length=1360)),
}


@contextmanager
def receiver_in(library: Path) -> Iterator[Any]:
    """A function that has the `ura` in that folder decode a job."""
    environment = os.environ | {"PYTHONPATH": str(library), "OPENBLAS_NUM_THREADS": "1"}
    command, pipe = [sys.executable, "-c", RECEIVER], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, cwd=library) as child:

        def decode(job: Job, traced: bool = False) -> Any:
            assert child.stdin and child.stdout
            pickle.dump((job.scheme, job.waveform, job.samples, traced), child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)

        yield decode


def compare(draw: Draw, runs: int, receivers: list[Any], args: argparse.Namespace) -> list[str]:
    """Run a case on the other commit and on today's code, and give the cells of its row."""

    def drawn(number: int) -> Job:
        job = draw(rng := np.random.default_rng([args.seed, number]))
        return job._replace(samples=through_a_radio(job.samples, rng))

    first = drawn(runs)
    for decode in receivers:  # This builds, loads and compiles.
        decode(first)
    seconds, errors, total = np.zeros((runs, 2)), [0, 0], 0
    for number in range(runs):
        job = drawn(number)
        total += len(job.sent)
        for side, decode in enumerate(receivers):
            seconds[number, side], _, found = decode(job)
            sent, heard = Counter(job.sent), Counter(found)
            errors[side] += ((sent - heard) + (heard - sent)).total()
    mean, slowest = seconds.mean(axis=0), seconds.max(axis=0)
    cells = [str(runs), f"{mean[0] / mean[1]:.2f}"]
    cells += [f"{a:.3f} → {b:.3f}" for a, b in (mean, slowest)]
    cells += [str(total), f"{errors[0]} → {errors[1]}"]
    if args.memory:
        cells.append(" → ".join(f"{decode(first, True)[1] / 1e6:.0f}" for decode in receivers))
    return cells


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--release", default=RELEASE, help="a commit (default %(default)s)")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    parser.add_argument("--frames", type=int, help="runs, in place of each case's own count")
    parser.add_argument("--memory", action="store_true", help="also trace one run's arrays")
    args = parser.parse_args()
    words = [word.lower() for word in args.words] or [""]
    if not (names := [name for name in CASES if any(word in name.lower() for word in words)]):
        parser.error(f"no case has such a word in its name: {'; '.join(CASES)}")
    if hasattr(os, "sched_setaffinity"):  # A core that has to wake for each frame starts slowly.
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    git = subprocess.run(
        ["git", "archive", args.release, "python"], cwd=CHECKOUT, capture_output=True
    )
    if git.returncode:
        parser.error(f"git cannot give {args.release}: {git.stderr.decode().strip()}")

    heads = ["Runs", "Times faster", "Mean, s", "Slowest, s", "Sent", "Errors"]
    heads += ["MB"] * args.memory
    print(f"{args.release} → today, --seed {args.seed}\n")
    print(f"| Work | {' | '.join(heads)} |\n|---|{'--:|' * len(heads)}")
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(fileobj=io.BytesIO(git.stdout)) as tar,
    ):
        tar.extractall(folder)
        with receiver_in(Path(folder, "python")) as old, receiver_in(CHECKOUT / "python") as new:
            for name in names:
                runs, draw = CASES[name]
                cells = compare(draw, args.frames or runs, [old, new], args)
                print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
