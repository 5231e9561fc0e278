"""The arguments that give messages to send."""

import argparse
import itertools
from collections.abc import Iterator

import numpy as np

from ura.bits import pack, unpack
from ura.errors import UraError
from ura.files import messages
from ura.numerics.arrays import BitArray
from ura.packets import Senders
from ura.scheme import AnyScheme
from ura.simulation import sensor_reading
from ura_cli.outputs import console


def add_messages(parser: argparse.ArgumentParser) -> None:
    """Add MESSAGE..., --file, --hex and --encoding."""
    add = parser.add_argument
    add("messages", nargs="*", metavar="MESSAGE", help="text, or with --hex its bytes")
    add("--file", metavar="FILE", help="read a message from each line; - is standard input")
    add("--hex", action="store_true", help="the messages are hexadecimal")
    add("--encoding", metavar="NAME", help="of --file, if it is in a code page such as cp1252")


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
    scheme: AnyScheme, payloads: list[bytes], senders: int, seed: int | None = None
) -> Iterator[tuple[BitArray, list[bytes]]]:
    """Send the payloads over and over, from at most `senders` senders at once.

    With no payloads they send random messages, or sensor readings as packets, drawn from `seed`.

    Yields:
        For ever: a frame's (senders, message_bits) messages, and the payloads that it ends.
    """
    rng, turns = np.random.default_rng(seed), itertools.cycle(payloads)
    count = min(senders, len(payloads) or senders)

    def next_packet(sender: int) -> bytes | None:
        return next(turns) if payloads else sensor_reading(scheme, rng, sender, senders)

    if scheme.packets:
        yield from map(Senders(scheme, next_packet).frame, itertools.repeat(count))
    while True:
        if payloads:
            bits = unpack(scheme, itertools.islice(turns, count))
        else:
            bits = rng.integers(2, size=(count, scheme.message_bits), dtype=np.uint8)
        yield bits, pack(bits)
