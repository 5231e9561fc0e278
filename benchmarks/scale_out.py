"""What spreading frames over workers gains and costs. Run it on two or more idle cores.

./run python benchmarks/scale_out.py
"""

import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import distributed
import psutil

import ura
from ura.channels import Cell
from ura.experiments.trial import Outcome, Trial
from ura.parallel import ordered_map

FRAMES = 40
EMPTY_JOBS = 500
CORES = 100
# What docs/experiments.md advises for Dask's workers.
ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": "268435456", "MALLOC_MMAP_THRESHOLD_": "33554432"}


def wall_seconds(function: Callable[[Any], Any], items: range, **where: Any) -> float:
    """Time to map over the items, the start of the workers included."""
    started = time.perf_counter()
    list(ordered_map(function, items, **where))
    return time.perf_counter() - started


def skip_decoding(trial: Trial, item: object) -> Outcome:
    """Travels as a frame's job does, and does nothing."""
    return Outcome(trial.users, 0, 0, 0.0)


def workers_cpu() -> float:
    """CPU seconds of the cluster's processes so far."""
    return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


def main() -> None:
    trial = Trial(scheme=ura.Scheme(), users=150, antennas=32, model=Cell())
    trial.run(0)
    started = time.process_time()
    one = wall_seconds(trial.run, range(FRAMES), workers=1)
    frame = (time.process_time() - started) / FRAMES
    two = wall_seconds(trial.run, range(FRAMES), workers=2)
    print(f"a frame of the cell: {frame:.3f} CPU s; two local workers: {one / two:.2f} times one")

    samples = ura.simulate(trial.scheme, seed=0).samples
    os.environ.update(ALLOCATOR)
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        address = cluster.scheduler_address
        wall_seconds(trial.run, range(4), scheduler=address)
        two = wall_seconds(trial.run, range(FRAMES), scheduler=address)
        print(f"two Dask workers: {one / two:.2f} times one local worker")
        for name, item in (("a seed", 0), (f"{samples.nbytes / 1e6:.2f} MB of samples", samples)):
            # The client and the scheduler share this process, and are the part that is serial.
            serial, remote = time.process_time(), workers_cpu()
            list(ordered_map(partial(skip_decoding, trial), [item] * EMPTY_JOBS, scheduler=address))
            serial = (time.process_time() - serial) / EMPTY_JOBS
            remote = (workers_cpu() - remote) / EMPTY_JOBS
            rate = min(CORES / (frame + remote), 1 / serial)
            print(
                f"sending {name}: {1e3 * serial:.1f} ms of CPU a frame in client and scheduler, "
                f"{1e3 * remote:.1f} ms in the worker; estimate for {CORES} cores: "
                f"{rate:.0f} frames a second, {rate * frame:.0f} times one"
            )


if __name__ == "__main__":
    main()
