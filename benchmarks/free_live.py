"""Whether the free-running block, or `ura receive`, keeps up with a crowd in flat memory."""

import argparse
import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio import blocks, gr
from gnuradio.ura import free_receiver
from gnuradio.ura.support.block import Block
from gnuradio.ura.support.pdus import payload_of

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import ura
from tests.ura.radio.heimdall import Heimdall, frames_of
from ura.air.simulated.traffic import STRETCH, Traffic

WAVEFORM = ura.FreeRunning()
RATE = WAVEFORM.sample_rate
LOOP_STRETCHES = 61
"""The air that is played over and over: two seconds, so that making it takes no core."""
LOOP = LOOP_STRETCHES * STRETCH
MAX_LATENESS = 0.25
"""Seconds by which the source may fall behind the clock. A radio's driver holds about as much."""
MAX_MEGABYTES = 700
MAX_ERRORS = 0.01


class Run(NamedTuple):
    heard: Counter[bytes]
    memory: list[float]
    whole: bool
    """Whether every sample was taken in time, and decoded."""


class Tally(Block):
    def __init__(self) -> None:
        super().__init__("tally")
        self.payloads: Counter[bytes] = Counter()
        self.add_message_input("messages", lambda pdu: self.payloads.update([payload_of(pdu)]))


def record_air(antennas: int, load: float, path: Path) -> set[bytes]:
    """Write samples that can be repeated, and return their payloads."""
    wanted = load * LOOP / RATE
    # A Poisson draw may miss the load, and the benchmark must not.
    for seed in itertools.count():
        traffic, payloads = Traffic(WAVEFORM, antennas, seed=seed), set()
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


def watch(pid: int, work: Callable[[], object], look: Callable[[], object] = int) -> list[float]:
    """The memory of that process now and then, while the work is done."""
    worker, memory = threading.Thread(target=work), []
    worker.start()
    while worker.is_alive():
        memory.append(megabytes(pid))
        look()
        worker.join(2)  # Reading the memory maps more often would itself be a load.
    return memory


def through_the_block(path: Path, loops: int, args: argparse.Namespace) -> Run:
    top, item, tally = gr.top_block(), gr.sizeof_gr_complex * args.antennas, Tally()
    source, head = blocks.file_source(item, str(path), True), blocks.head(item, loops * LOOP)
    throttle = blocks.throttle(item, RATE)
    receiver = free_receiver(WAVEFORM, args.antennas, threads=args.threads, vector=True, live=True)
    for block in (source, head, throttle):
        block.set_min_output_buffer(0, 1 << 15)
    top.connect(source, head, throttle, receiver)
    top.msg_connect(receiver, "messages", tally, "messages")
    top.start()
    began, lateness = time.monotonic(), []

    def look() -> None:
        due = min(time.monotonic() - began, loops * LOOP / RATE)
        lateness.append(due - receiver.counts["samples"] / RATE)

    memory, shed = watch(os.getpid(), top.wait, look), receiver.counts["shed"] / RATE
    print(f"{shed:.1f} s of air were shed; the source was at most {max(lateness):.2f} s late")
    return Run(tally.payloads, memory, not shed and max(lateness) < MAX_LATENESS)


def through_the_command(path: Path, loops: int, args: argparse.Namespace) -> Run:
    """The tests' stand-in for a KrakenSDR's server is the radio, and shares the machine."""
    air = np.fromfile(path, np.complex64).reshape(-1, args.antennas).T
    script = itertools.cycle(frames_of(air / (2 * np.abs(air).max()), LOOP // 8))
    with Heimdall(script, 915e6, RATE, live=True) as server, tempfile.TemporaryFile() as rows:
        words = f"--trial free --json --frequency 915M --device {server.device} --antennas "
        words += f"{args.antennas} --radio-rate {RATE} --seconds {loops * LOOP / RATE}"
        words += f" --threads {args.threads}" if args.threads else ""
        command = [sys.executable, "-m", "ura_cli", "receive", *words.split()]
        with subprocess.Popen(command, stdout=rows, stderr=subprocess.PIPE, text=True) as receiver:
            said: list[str] = []
            memory = watch(receiver.pid, lambda: said.append(receiver.communicate()[1]))
        rows.seek(0)
        payloads = Counter(bytes.fromhex(json.loads(row)["payload"]) for row in rows)
    print(*said, f"the radio dropped {server.dropped} frames", sep="")
    return Run(
        payloads, memory, not (receiver.returncode or server.dropped or "keep up" in said[0])
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--command", action="store_true", help="`ura receive`, not the block")
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--load", type=float, default=1000, help="packets a second")
    parser.add_argument("--antennas", type=int, default=4)
    parser.add_argument("--threads", type=int, help="for the decoder (default: every core)")
    args = parser.parse_args()

    loops = math.ceil(args.seconds * RATE / LOOP)
    with tempfile.NamedTemporaryFile() as file:
        payloads = record_air(args.antennas, args.load, Path(file.name))
        cpu, through = (
            sum(os.times()[:4]),
            through_the_command if args.command else through_the_block,
        )
        heard, memory, whole = through(Path(file.name), loops, args)
    sent, seconds = loops * len(payloads), loops * LOOP / RATE
    right = sum(min(heard[payload], loops) for payload in payloads)
    missed, false = sent - right, heard.total() - right
    print(
        f"{seconds:.0f} s on {args.antennas} antennas: {sent} sent, {missed} missed, {false} false"
    )
    print(f"packets a second: {sent / seconds:.0f} offered, {right / seconds:.0f} delivered")
    early, cores = max(memory[: len(memory) // 10 + 1]), (sum(os.times()[:4]) - cpu) / seconds
    print(f"{cores:.2f} cores; {max(memory):.0f} MB at most, {early:.0f} MB in the first tenth")
    held = whole and not false and missed <= MAX_ERRORS * sent and max(memory) < MAX_MEGABYTES
    print("it keeps up" if held else "it does NOT keep up")
    return 0 if held else 1


if __name__ == "__main__":
    raise SystemExit(main())
