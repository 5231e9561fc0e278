"""The front end's cost, as the share of one core that it takes to keep up.

python benchmarks/front_end.py [--seconds 2]

The figures are CPU time for noise in chunks of 10 ms, as a radio delivers it, the best of three
runs. A scan is the time of one FFT of a (32, 2^17) array. If soxr is installed, it is measured too.
"""

import argparse
import importlib.util
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.fft
import scipy.signal

import ura
from ura.air.receiving.intake import Intake
from ura.dsp.front_end import BackEnd, FrontEnd

WAVEFORM = ura.Waveform()
CHUNK_SECONDS = 0.01


class NoReceiver:
    """Finds nothing, so that the intake keeps looking, and costs nothing."""

    def __init__(self, *arguments: Any) -> None:
        pass

    def push(self, y: Any) -> list[Any]:
        return []

    def gap(self, missing: int | None) -> list[Any]:
        return []

    def finish(self) -> list[Any]:
        return []


def cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    """For one call."""
    times = []
    for _ in range(3):
        start = time.process_time()
        for _ in range(repeats):
            work()
        times.append((time.process_time() - start) / repeats)
    return min(times)


def soxr_streams(channels: int, rate: float) -> Callable[[Any], object]:
    import soxr

    streams = [soxr.ResampleStream(rate, WAVEFORM.sample_rate, 2) for _ in range(channels)]
    return lambda y: [
        stream.resample_chunk(row.view(np.float32).reshape(-1, 2))
        for stream, row in zip(streams, y)
    ]


def cases() -> list[tuple[str, int, float, Callable[[Any], object]]]:
    """Name, channels, the input's rate, and the function that takes a chunk."""
    ours = WAVEFORM.sample_rate, WAVEFORM.bandwidth
    rows: list[tuple[str, int, float, Callable[[Any], object]]] = [
        (f"FrontEnd from {rate:,.10g}", channels, rate, FrontEnd(channels, rate, *ours, 333e3).push)
        for channels, rate in [(5, 2.4e6), (5, 2.048e6), (5, 2_400_037), (1, 2.4e6), (1, 20e6)]
    ]
    rows.append(("BackEnd to 8,000,000", 1, ours[0], BackEnd(1, 8e6, *ours, 1e6).push))
    for name, waveform in ("beacons", WAVEFORM), ("free bursts", ura.FreeRunning()):
        intake = Intake(NoReceiver, waveform, 5, 2.4e6, 333e3)
        rows.append((f"Intake from 2,400,000, awaiting {name}", 5, 2.4e6, intake.push))
    polyphase = partial(scipy.signal.resample_poly, up=5, down=12, axis=1)
    rows.append(("SciPy's resample_poly from 2,400,000, no shift", 5, 2.4e6, polyphase))
    if importlib.util.find_spec("soxr"):
        rows.append(("soxr from 2,400,000, no shift", 5, 2.4e6, soxr_streams(5, 2.4e6)))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="of air, in each run")
    repeats = round(parser.parse_args().seconds / CHUNK_SECONDS)
    rng = np.random.default_rng(0)
    scan = cpu_seconds(partial(scipy.fft.fft, np.ones((32, 1 << 17), np.complex64)), 1)
    print(f"A scan takes {scan * 1e3:.0f} ms.\n")
    print("| Stage, samples a second | Channels | Cores | Scans a second |\n|---|--:|--:|--:|")
    for name, channels, rate, push in cases():
        shape = channels, 2 * round(rate * CHUNK_SECONDS)
        chunk = rng.standard_normal(shape, np.float32).view(np.complex64)
        cores = cpu_seconds(partial(push, chunk), repeats) / CHUNK_SECONDS
        print(f"| {name} | {channels} | {cores:.2f} | {cores / scan:.1f} |", flush=True)


if __name__ == "__main__":
    main()
