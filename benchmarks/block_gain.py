"""What the receiver blocks gain from a second core: frames a second through a real flowgraph.

./run python benchmarks/block_gain.py [--frames N] [--runs N]

One core and two take turns. The clock starts after the first few frames, by when the workers have
loaded.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, ura

from ura.air.simulated.impairments import simulate_air
from ura.numerics.arrays import ComplexArray

DIFFERENT_FRAMES = 8
WARM_UP = 16
MIN_GAIN = 1.7


class Stopwatch(gr.basic_block):
    """Notes when each message arrives."""

    def __init__(self) -> None:
        super().__init__("stopwatch", None, None)
        self.times: list[float] = []
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.note)

    def note(self, _: object) -> None:
        self.times.append(time.perf_counter())


def frames_a_second(receiver: Any, frames: list[ComplexArray], count: int) -> float:
    """Play the (antennas, samples) frames round and round."""
    antennas, length = frames[0].shape
    top, watch = gr.top_block(), Stopwatch()
    source = blocks.vector_source_c(np.hstack(frames).T.ravel(), True, antennas)
    head = blocks.head(gr.sizeof_gr_complex * antennas, (WARM_UP + count) * length)
    top.connect(source, head, receiver)
    top.msg_connect(receiver, "frames", watch, "in")
    top.run()
    assert receiver.counts["decoded"] == WARM_UP + count
    return count / (watch.times[-1] - watch.times[WARM_UP - 1])


def main() -> int:
    """Print the table, and fail if a gain is too small."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=40)
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    scheme, seeds = ura.Scheme(), range(DIFFERENT_FRAMES)
    waveform = ura.Waveform(scheme, period=0.016)
    on_air = partial(simulate_air, waveform, 40, 16, samples=waveform.period_samples)
    cases: dict[str, tuple[Callable[..., Any], list[ComplexArray]]] = {
        "`receiver`, the cell": (
            partial(ura.receiver, scheme, 32),
            [ura.simulate(scheme, seed=seed).samples for seed in seeds],
        ),
        "`air_receiver`, 40 devices on 16 antennas": (
            partial(ura.air_receiver, waveform, 16),
            [on_air(seed=seed).samples for seed in seeds],
        ),
    }
    print("| Block | Frames a second, one core | Two cores | Gain |\n|---|--:|--:|--:|")
    gains = []
    for name, (make, frames) in cases.items():
        rates = [
            frames_a_second(make(threads=cores, vector=True, live=False), frames, args.frames)
            for _ in range(args.runs)
            for cores in (1, 2)
        ]
        one, two = np.reshape(rates, (-1, 2)).mean(0)
        gains.append(two / one)
        print(f"| {name} | {one:.2f} | {two:.2f} | {two / one:.2f} |", flush=True)
    return int(min(gains) < MIN_GAIN)


if __name__ == "__main__":
    raise SystemExit(main())
