"""What spreading frames over workers gains and costs. Run it on two or more idle cores.

./run python benchmarks/scale_out.py [blocks] [command] [dask]
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import distributed
import numpy as np
import pmt
import psutil
from gnuradio import blocks as gr_blocks
from gnuradio import gr
from gnuradio import ura as gr_ura

import ura
from ura.air.simulated.impairments import simulate_air
from ura.channels import Cell
from ura.experiments.trial import Outcome, Trial
from ura.numerics.arrays import ComplexArray
from ura.parallel import ordered_map

FRAMES, WARM_UP = 100, 180
EMPTY_JOBS = 500
CORES = 100
# What docs/experiments.md advises for Dask's workers.
ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": "268435456", "MALLOC_MMAP_THRESHOLD_": "33554432"}


class Stopwatch(gr.basic_block):
    """Notes when each message arrives."""

    def __init__(self) -> None:
        super().__init__("stopwatch", None, None)
        self.times: list[float] = []
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.note)

    def note(self, _: object) -> None:
        self.times.append(time.perf_counter())


def frames_a_second(receiver: Any, frames: list[ComplexArray]) -> float:
    """Play the (antennas, samples) frames round and round. The clock starts once workers have."""
    antennas, length = frames[0].shape
    top, watch = gr.top_block(), Stopwatch()
    source = gr_blocks.vector_source_c(np.hstack(frames).T.ravel(), True, antennas)
    head = gr_blocks.head(gr.sizeof_gr_complex * antennas, (WARM_UP + FRAMES) * length)
    top.connect(source, head, receiver)
    top.msg_connect(receiver, "frames", watch, "in")
    top.run()
    assert receiver.counts["decoded"] == WARM_UP + FRAMES
    return FRAMES / (watch.times[-1] - watch.times[WARM_UP - 1])


def blocks() -> None:
    """Frames a second through a real flowgraph. One core and two take turns."""
    scheme, waveform = ura.Scheme(), ura.Waveform(period=0.016)
    on_air = partial(simulate_air, waveform, 40, 16, samples=waveform.period_samples)
    for name, make, send in (
        ("receiver, the cell", partial(gr_ura.receiver, scheme, 32), partial(ura.simulate, scheme)),
        ("air_receiver, 40 on 16 antennas", partial(gr_ura.air_receiver, waveform, 16), on_air),
    ):
        frames = [send(seed=seed).samples for seed in range(8)]
        receivers = (make(threads=cores, vector=True, live=False) for cores in (1, 2) * 3)
        one, two = np.reshape([frames_a_second(each, frames) for each in receivers], (3, 2)).mean(0)
        print(f"{name}: {one:.1f} frames a second on one core, {two / one:.2f} times that on two")


def cost_of(words: list[str]) -> tuple[float, float]:
    """A command's seconds, and the megabytes of its largest process."""
    began, peak = time.perf_counter(), 0
    process = psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:  # A child's ru_maxrss would start at this process's own.
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, *(each.memory_info().rss for each in family))
        time.sleep(0.1)
    assert not process.returncode
    return time.perf_counter() - began, peak / 1e6


def command() -> None:
    """The time and the largest process's memory of `ura decode`, with its start-up."""
    ura_command = [sys.executable, "-m", "ura_cli"]
    with tempfile.TemporaryDirectory() as folder:
        for frames, cores in ((10, 1), (100, 1), (100, 2)):
            name = f"{folder}/{frames}-{cores}"
            simulate = [*ura_command, "simulate", "-o", name, f"--frames={frames}"]
            subprocess.run(simulate, check=True, capture_output=True)
            seconds, megabytes = cost_of([*ura_command, "decode", name, f"--threads={cores}"])
            print(f"{frames} frames with --threads {cores}: {seconds:.1f} s, {megabytes:.0f} MB")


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


def dask() -> None:
    """Local workers and Dask's, and what sending a job to those costs."""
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
    for part in (blocks, command, dask):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
