"""Timing the receiver against a yardstick that is measured in the same run."""

import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft

from ura.experiments.statistics import margin
from ura.frame import STAGES, Frame
from ura.numerics.arrays import ComplexArray
from ura.parallel import open_pool
from ura.scoring import Score, score
from ura.simulation import Simulation

Decoder = Callable[[ComplexArray], Frame]


def time_scan() -> float:
    """Seconds for one FFT of (32, 2**17) complex64 on one thread: a slot against every codeword."""
    samples = np.ones((32, 1 << 17), np.complex64)
    start = time.perf_counter()
    scipy.fft.fft(samples, workers=1)
    return time.perf_counter() - start


def time_frames(decoder: Decoder, frames: Iterable[Simulation]) -> dict[str, Any]:
    """Decode each frame, with a scan before it, so that both see the same load on the machine.

    Returns:
        The messages "sent", "missed", "false" and "withheld"; the median "scan_seconds"; and under
        "stages", for each and for "total", a frame's mean wall-clock time in seconds and in scans.
    """
    scans, rows, errors, withheld = [], [], Score(), 0
    for number, sent in enumerate(frames):
        if not number:
            decoder(sent.samples)  # Builds the codebook and the FFT plans.
        scans.append(time_scan())
        start = time.perf_counter()
        frame = decoder(sent.samples)
        total = time.perf_counter() - start
        rows.append([*(frame.seconds.get(stage, 0.0) for stage in STAGES), total])
        errors, withheld = errors + score(sent.bits, frame.bits), withheld + frame.withheld
    scan, stages = float(np.median(scans)), {}
    for name, seconds in zip((*STAGES, "total"), np.array(rows).T):
        mean, spread = float(seconds.mean()), margin(seconds) / scan if rows[1:] else None
        stages[name] = {"seconds": mean, "scans": mean / scan, "scans_margin": spread}
    return {"scan_seconds": scan, "stages": stages, **vars(errors), "withheld": withheld}


def time_workers(decoder: Decoder, samples: Sequence[ComplexArray], workers: int) -> float:
    """Seconds to decode all the frames on so many processes, once those have started."""
    with closing(open_pool(workers)) as pool:
        for run in ([samples[0]] * (2 * workers), samples):
            start = time.perf_counter()
            for future in [pool.submit(decoder, frame) for frame in run]:
                future.result()
        return time.perf_counter() - start


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage would count the parent's peak as well.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
