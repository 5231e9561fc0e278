"""Errors with real payloads, with and without scrambling, and how packets fare in the joiner.

./run python benchmarks/payloads.py [--frames N]

It prints two Markdown tables.
"""

import argparse
import struct
from collections import Counter
from collections.abc import Callable

import numpy as np

import ura
from ura.channels import Cell, ChannelModel, EqualPower
from ura.packets import Senders

SEED = 2002_03044
Payload = Callable[[np.random.Generator, int], bytes]

IN_THE_CELL: dict[str, Payload] = {
    "Random bytes": lambda rng, user: rng.bytes(12),
    "Text such as `t=21.4 #017`": lambda rng, user: b"t=%.1f #%03d" % (rng.uniform(15, 29), user),
    "Records with a common header": lambda rng, user: struct.pack(
        ">4sHhI", b"URA1", user, rng.integers(150, 300), 1_700_000_000
    ),
    "Counters from 0 to 149": lambda rng, user: user.to_bytes(12, "big"),
}


def three_sensors(rng: np.random.Generator, user: int) -> bytes:
    return (b"sensor 11", b"sensor 12", b"sensor 21")[user]


def errors(
    payload: Payload, users: int, antennas: int, model: ChannelModel, frames: int, scramble: bool
) -> str:
    """Missed plus false messages of the default scheme, over the same channels each time."""
    scheme, rng, total = ura.Scheme(scramble=scramble), np.random.default_rng(SEED), ura.Score()
    for frame in range(frames):
        rows = [payload(rng, user).ljust(scheme.payload_bytes, b"\0") for user in range(users)]
        bits = ura.unpack(scheme, rows)
        sent = ura.simulate(scheme, users, antennas, model, seed=SEED + frame, bits=bits)
        total += ura.score(bits, ura.decode(scheme, sent.samples, threads=1).bits)
    return f"{total.missed + total.false:,} of {total.sent:,}"


def joined(payload: Callable[[np.random.Generator], bytes], rounds: int) -> str:
    """Packets that come out when 100 senders start together, and no fragment is lost."""
    scheme, rng = ura.Scheme(), np.random.default_rng(SEED)
    senders = Senders(scheme, lambda sender: payload(rng), rng)
    joiner, sent, received = ura.Packets(scheme), Counter[bytes](), Counter[bytes]()
    while sent.total() < 100 * rounds:
        bits, ended = senders.frame(100)
        sent.update(ended)
        received.update(joiner.join(np.unique(bits, axis=0)))
    return f"{(sent & received).total():,} of {sent.total():,} | {(received - sent).total()}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=20, help="for each case in the cell")
    frames = parser.parse_args().frames
    print("| Payloads | Errors, scrambled | Errors, unscrambled |\n|---|--:|--:|")
    for name, payload in IN_THE_CELL.items():
        cells = [errors(payload, 150, 32, Cell(), *run) for run in ((frames, True), (2, False))]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    cells = [errors(three_sensors, 3, 4, EqualPower(5), 50, on) for on in (True, False)]
    print(f"| Three sensors on 4 antennas at 5 dB | {' | '.join(cells)} |")

    print("\n| Fed to the joiner | Delivered | False |\n|---|--:|--:|")
    print(f"| 64 random bytes | {joined(lambda rng: rng.bytes(64), 100)} |")
    print(f"| 4,096 random bytes | {joined(lambda rng: rng.bytes(4096), 2)} |")
    print(f"| `ALARM` | {joined(lambda rng: b'ALARM', 100)} |")
    joiner, rng = ura.Packets(ura.Scheme()), np.random.default_rng(SEED)
    false = sum(len(joiner.join(rng.integers(2, size=(150, 102)))) for _ in range(3000))
    print(f"| 450,000 random messages | | {false} |")


if __name__ == "__main__":
    main()
