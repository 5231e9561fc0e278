"""Whether the free-running receiver block keeps up with a crowd in real time, in flat memory."""

import argparse
import itertools
import math
import os
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

from gnuradio import blocks, gr
from gnuradio.ura import free_receiver
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import payload_of

import ura
from ura.air.simulated.traffic import STRETCH, Traffic

LOOP_STRETCHES = 61
"""The air that is played over and over: two seconds, so that making it takes no core."""
MAX_LATENESS = 0.25
"""Seconds by which the source may fall behind the clock. A radio's driver holds about as much."""
MAX_MEGABYTES = 700
MAX_ERRORS = 0.01


class Tally(Block):
    def __init__(self) -> None:
        super().__init__("tally")
        self.payloads: Counter[bytes] = Counter()
        self.add_message_input("messages", lambda pdu: self.payloads.update([payload_of(pdu)]))


def record_air(waveform: ura.FreeRunning, antennas: int, load: float, path: Path) -> set[bytes]:
    """Write samples that can be repeated, and return their payloads."""
    wanted = load * LOOP_STRETCHES * STRETCH / waveform.sample_rate
    # A Poisson draw may miss the load, and the benchmark must not.
    for seed in itertools.count():
        traffic, payloads = Traffic(waveform, antennas, seed=seed), set()
        with open(path, "wb") as file:
            for stretch in range(1, LOOP_STRETCHES + 1):
                air, sent = traffic.advance(1.04 * load if stretch < LOOP_STRETCHES else 0)
                file.write(air.T.tobytes())
                payloads.update(sent)
        if wanted <= len(payloads) <= 1.05 * wanted + 1:
            return payloads


def megabytes(pid: int) -> float:
    """The memory of a process and its descendants, with shared pages counted once."""
    try:
        lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
        tasks = Path(f"/proc/{pid}/task").glob("*/children")
        children = [int(child) for task in tasks for child in task.read_text().split()]
    except OSError:  # It has just ended.
        return 0.0
    own = sum(int(line.split()[1]) for line in lines if line.startswith("Pss:")) / 1000
    return own + sum(map(megabytes, children))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--load", type=float, default=1000, help="packets a second")
    parser.add_argument("--antennas", type=int, default=4)
    parser.add_argument("--threads", type=int, help="for the decoder (default: every core)")
    args = parser.parse_args()

    waveform = ura.FreeRunning()
    loop_seconds = LOOP_STRETCHES * STRETCH / waveform.sample_rate
    loops = math.ceil(args.seconds / loop_seconds)
    top, item, tally = gr.top_block(), gr.sizeof_gr_complex * args.antennas, Tally()
    with tempfile.NamedTemporaryFile() as file:
        payloads = record_air(waveform, args.antennas, args.load, Path(file.name))
        source = blocks.file_source(item, file.name, True)
    head, air_time = blocks.head(item, loops * LOOP_STRETCHES * STRETCH), loops * loop_seconds
    throttle = blocks.throttle(item, waveform.sample_rate)
    receiver = free_receiver(waveform, args.antennas, threads=args.threads, vector=True, live=True)
    for block in (source, head, throttle):
        block.set_min_output_buffer(0, 1 << 15)
    top.connect(source, head, throttle, receiver)
    top.msg_connect(receiver, "messages", tally, "messages")

    top.start()
    began, cpu = time.monotonic(), sum(os.times()[:4])
    waiter = threading.Thread(target=top.wait)
    waiter.start()
    memory, lateness = [], 0.0
    while waiter.is_alive():
        memory.append(megabytes(os.getpid()))
        due = min(time.monotonic() - began, air_time)
        lateness = max(lateness, due - receiver.counts["samples"] / waveform.sample_rate)
        waiter.join(2)  # Reading the memory maps more often would itself be a load.
    cores = (sum(os.times()[:4]) - cpu) / air_time

    sent, shed = loops * len(payloads), receiver.counts["shed"] / waveform.sample_rate
    right = sum(min(tally.payloads[payload], loops) for payload in payloads)
    missed, false = sent - right, tally.payloads.total() - right
    print(f"{air_time:.0f} s on {args.antennas} antennas, {sent / air_time:.0f} packets a second")
    print(f"packets: {sent} sent, {missed} missed, {false} false; {shed:.1f} s of air shed")
    print(f"the source was at most {lateness:.2f} s late; all processes used {cores:.2f} cores")
    early = max(memory[: len(memory) // 10 + 1])
    print(
        f"memory of all processes: {max(memory):.0f} MB at most, {early:.0f} MB in the first tenth"
    )
    held = not shed and not false and missed <= MAX_ERRORS * sent
    held &= lateness < MAX_LATENESS and max(memory) < MAX_MEGABYTES
    print("it keeps up" if held else "it does NOT keep up")
    return 0 if held else 1


if __name__ == "__main__":
    raise SystemExit(main())
