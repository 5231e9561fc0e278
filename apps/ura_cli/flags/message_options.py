"""The arguments that give messages to send."""

import argparse
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ura.bits import pack, unpack
from ura.errors import UraError
from ura.files import messages
from ura.numerics.arrays import BitArray
from ura.packets import Packets, Senders
from ura.scheme import AnyScheme
from ura.simulation import sensor_reading
from ura_cli.flags.adding import adder
from ura_cli.outputs import console

Frames = Iterator[tuple[BitArray, list[bytes]]]
"""Each frame's (senders, message_bits) messages, and the payloads that it ends."""


def add_messages(parser: argparse.ArgumentParser) -> None:
    """Add MESSAGE..., --file, --hex and --encoding."""
    add = adder(parser)
    add("messages MESSAGE", "text, or with --hex its bytes", nargs="*")
    add("--file FILE", "read a message from each line; - is standard input")
    add("--hex", "the messages are hexadecimal")
    add("--encoding NAME", "of --file, if it is in a code page such as cp1252")


def payloads_from(
    args: argparse.Namespace, scheme: AnyScheme, required: bool = True
) -> list[bytes]:
    """The messages or packets, in order. It warns if text will go out unscrambled."""
    given = bool(args.messages) + (args.file is not None)
    if given > 1 or (required and not given):
        raise UraError("give the messages either as arguments or with --file")
    if args.file is not None:
        payloads = messages.read_messages(scheme, args.file, args.hex, args.encoding)
    else:
        convert = messages.from_hex if args.hex else messages.from_text
        payloads = [convert(scheme, message) for message in args.messages]
    if payloads and not (args.hex or scheme.scramble or scheme.packets):
        console.warn("senders whose text is alike lose it: give --scramble at both ends")
    return payloads


def frames_in_turn(
    scheme: AnyScheme, payloads: list[bytes], senders: int, seed: Any = None, frames: int = 0
) -> Frames:
    """Send the payloads over and over, from at most `senders` senders at once.

    With no payloads they send random messages, or sensor readings as packets, drawn from `seed`.

    Args:
        frames: Of a simulation, which cuts off no reading. 0: a radio's run, with no end.
    """
    rng, turns, number = np.random.default_rng(seed), itertools.cycle(payloads), 0
    count, frames_in_all = min(senders, len(payloads) or senders), frames or math.inf

    def next_packet(sender: int) -> bytes | None:
        left = frames_in_all - number
        return next(turns) if payloads else sensor_reading(scheme, rng, sender, senders, left)

    # Real devices must not number their packets alike, even if they share a seed.
    sensors = Senders(scheme, next_packet, rng if frames else None) if scheme.packets else None
    while number < frames_in_all:
        if sensors:
            yield sensors.frame(count)
        elif payloads:
            yield unpack(scheme, sent := list(itertools.islice(turns, count))), sent
        else:
            bits = rng.integers(2, size=(count, scheme.message_bits), dtype=np.uint8)
            yield bits, pack(bits)
        number += 1


def simulated_frames(scheme: AnyScheme, users: int, frames: int, seed: Any) -> Frames:
    """Those of a simulation. One of packets is refused if it ends before any could be whole."""
    if scheme.packets and frames < (needed := Packets(scheme).frames_for(len(f"#{users}"))):
        raise UraError(f"--frames must be {needed} or more: the shortest reading takes so many")
    return frames_in_turn(scheme, [], users, seed, frames)
