"""Time and memory of `ura decode` on the cell, at ten times the usual length and antenna count.

    ./run python benchmarks/recordings.py [--frames N]

Each case is a process of its own, start-up included. Memory is the peak of its largest process.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ANTENNAS = 32
MEMORY_CAP = 1 << 30


@dataclass(frozen=True)
class Cost:
    """What one command took, and the last line that it printed for the person."""

    seconds: float
    cpu_seconds: float
    megabytes: float
    note: str


def measure(*words: object, refused: bool = False) -> Cost:
    """Run `ura` with these words. A command that should be refused runs under a memory cap."""

    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))

    began = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "ura_cli", *map(str, words)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=cap if refused else None,
    ) as process:
        assert process.stderr is not None
        notes = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if bool(status) != refused:
        raise SystemExit(notes)
    seconds, cpu = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
    return Cost(seconds, cpu, usage.ru_maxrss / 1000, notes.splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=10, help="the usual length (default 10)")
    usual = parser.parse_args().frames
    print("frames  antennas  cores  wall s   CPU s  x usual  peak MB  x usual  result")
    with tempfile.TemporaryDirectory() as folder:
        name, first = Path(folder, "cell"), None
        for frames, antennas, cores in (
            (usual, ANTENNAS, 1),
            (10 * usual, ANTENNAS, 1),
            (10 * usual, ANTENNAS, os.cpu_count()),
            (usual, 10 * ANTENNAS, 1),
        ):
            measure("simulate", "-o", name, "--force", "--frames", frames, "--antennas", antennas)
            cost = measure("decode", name, "--threads", cores, "--sent", f"{name}.sent.jsonl")
            first = first or cost
            print(
                f"{frames:6}  {antennas:8}  {cores:5}  {cost.seconds:6.1f}  {cost.cpu_seconds:6.1f}"
                f"  {cost.cpu_seconds / first.cpu_seconds:7.2f}  {cost.megabytes:7.0f}"
                f"  {cost.megabytes / first.megabytes:7.2f}  {cost.note}",
                flush=True,
            )
        os.truncate(f"{name}.sigmf-meta", 1 << 36)
        cost = measure("decode", name, refused=True)
    print(
        f"\n64 GiB of metadata under a 1 GiB cap: refused in {cost.seconds:.2f} s "
        f"({cost.cpu_seconds:.2f} s of CPU), with {cost.megabytes:.0f} MB"
    )


if __name__ == "__main__":
    main()
