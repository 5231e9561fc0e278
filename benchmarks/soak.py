"""Push small frames through a live flowgraph: memory must stay flat, and no frame go missing.

The source is paced like a radio, at a rate set against the decoder's own speed, and it surges now
and then so that frames are dropped. Some frames carry a NaN, so that they are refused.

    ./run python benchmarks/soak.py [--frames 10000]
"""

import argparse
import sys
import time

import numpy as np
import pmt
import psutil
from gnuradio import gr
from gnuradio import ura as gr_ura

import ura

SCHEME = ura.Scheme(slots=4, slot_bits=12, slot_length=128, codebook="fourier")
ANTENNAS, USERS = 4, 3
MODEL = gr_ura.channels.EqualPower(10)
LOAD, SURGE_LOAD = 0.6, 3.0
"""The source's frame rate over the decoder's."""
CYCLE, SURGE = 1000, 100
"""The last SURGE frames of each CYCLE come at SURGE_LOAD."""
SPOIL_EVERY = 97
FLAT_MB = 10


class Radio(gr.sync_block):
    """Lets frames through by the clock, whatever the receiver does, and spoils some."""

    def __init__(self, decode_seconds: float) -> None:
        signature = [(np.complex64, ANTENNAS)]
        super().__init__("radio", signature, signature)
        self._decode_seconds = decode_seconds

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        number, done = divmod(self.nitems_read(0), SCHEME.frame_length)
        count = min(len(output_items[0]), SCHEME.frame_length - done)
        output_items[0][:count] = input_items[0][:count]
        if done == 0:
            load = SURGE_LOAD if number % CYCLE >= CYCLE - SURGE else LOAD
            time.sleep(self._decode_seconds / load)
            if number % SPOIL_EVERY == SPOIL_EVERY - 1:
                output_items[0][0, 0] = np.nan
        return count


class Ledger(gr.basic_block):
    """Keeps its own account of the scored reports, and samples the process's memory."""

    def __init__(self, every: int) -> None:
        super().__init__("ledger", None, None)
        self._every = every
        self.seen = self.out_of_order = 0
        self.counts = {"decoded": 0, "dropped": 0, "refused": 0}
        self.score = ura.Score()
        self.megabytes: list[float] = []
        self.message_port_register_in(pmt.intern("scores"))
        self.set_msg_handler(pmt.intern("scores"), self.note)

    def note(self, message: object) -> None:
        report = pmt.to_python(message)
        self.out_of_order += report["frame"] != self.seen
        self.seen += 1
        self.counts[report["status"]] += 1
        if report["status"] == "decoded":
            self.score += ura.Score(report["sent"], report["missed"], report["false"])
        if self.seen % self._every == 0:
            self.megabytes.append(psutil.Process().memory_info().rss / 1e6)


def decode_seconds() -> float:
    """Processor time for a frame, so that a busy machine drops more frames and takes no longer."""
    frames = [ura.simulate(SCHEME, USERS, ANTENNAS, MODEL, seed=seed) for seed in range(21)]
    times = []
    for frame in frames:
        began = time.process_time()
        ura.decode(SCHEME, frame.samples, threads=1)
        times.append(time.process_time() - began)
    return float(np.median(times))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=10_000)
    frames = max(parser.parse_args().frames, 10)

    top, radio, ledger = gr.top_block(), Radio(decode_seconds()), Ledger(frames // 10)
    source = gr_ura.cell_source(
        SCHEME, ANTENNAS, users=USERS, model=MODEL, frames=frames, vector=True
    )
    receiver = gr_ura.receiver(SCHEME, ANTENNAS, vector=True, live=True, threads=1)
    board = gr_ura.scoreboard()
    top.connect(source, radio, receiver)
    top.msg_connect(source, "sent", board, "sent")
    top.msg_connect(receiver, "details", board, "frames")
    top.msg_connect(board, "scores", ledger, "scores")
    threads, began = psutil.Process().num_threads(), time.perf_counter()
    top.run()
    seconds = time.perf_counter() - began
    time.sleep(0.5)  # The system takes a moment to reap ended threads.
    left = psutil.Process().num_threads() - threads

    growth = max(ledger.megabytes) - ledger.megabytes[0]
    counts = ", ".join(f"{count} {status}" for status, count in ledger.counts.items())
    print(f"{frames} frames in {seconds:.0f} s: {counts}; {ledger.out_of_order} out of order")
    score = ledger.score
    print(f"in decoded frames: {score.sent} sent, {score.missed} missed, {score.false} false")
    print("resident MB at each tenth:", *(f"{size:.1f}" for size in ledger.megabytes))
    print(f"growth after the first tenth: {growth:.1f} MB; threads left behind: {left}")
    accounted = ledger.seen == frames and ledger.counts == receiver.counts
    return int(not accounted or ledger.out_of_order > 0 or growth > FLAT_MB or left > 0)


if __name__ == "__main__":
    sys.exit(main())
