"""The messages to send, in frames or free-running bursts: from arguments, files and pipes."""

import argparse
import codecs
import itertools
import math
import os
import re
import select
import stat
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from ura import FreeRunning, UraError, limits, pack, unpack
from ura.files import messages, textfile
from ura.numerics.arrays import BitArray
from ura.packets import Packets, Senders
from ura.scheme import AnyScheme, Scheme
from ura.simulation import sensor_reading
from ura.trial.payload import check_reading
from ura_cli.flags.adding import adder
from ura_cli.outputs import console

Frames = Iterator[tuple[BitArray, list[bytes]]]
"""Each frame's (senders, message_bits) messages, and the payloads that it ends."""
_UNPADDED = Scheme(packets=True)
"""Text and hexadecimal are read as for packets, which keep their exact length."""
_POLL_SECONDS = 0.1
_END_OF_FILE_MARK = "\x1a"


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


def bursts_from(args: argparse.Namespace, waveform: FreeRunning, required: bool) -> list[bytes]:
    """The payloads of the arguments or of --file, in order."""
    payloads = payloads_from(args, _UNPADDED, required)
    return [_checked(payload, waveform, args) for payload in payloads]


def reads_standard_input(args: argparse.Namespace) -> bool:
    """Whether it was asked for, or is a pipe or a file while nothing else says what to send."""
    if args.messages or args.file is not None:
        return args.file == "-" and not args.messages
    try:
        return args.seed is None and not stat.S_ISCHR(os.fstat(sys.stdin.fileno()).st_mode)
    except (AttributeError, OSError):
        return False


def lines_as_they_come(args: argparse.Namespace, waveform: FreeRunning) -> Iterator[bytes | None]:
    """The payload of each line of standard input, and None whenever there is none yet.

    A bad line costs only itself, since its sender may run for days.
    """
    convert = messages.from_hex if args.hex else messages.from_text
    number = 0
    for line in _input_lines(sys.stdin.fileno(), args.encoding):
        if line is None:
            yield None
            continue
        number += 1
        try:
            if textfile.UNKNOWN_CHARACTER in line:
                raise UraError("it is not valid text; send UTF-8, or name its --encoding")
            if message := messages.tidy_line(line):
                yield _checked(convert(_UNPADDED, message), waveform, args)
        except UraError as error:
            console.warn(f"skipping line {number}: {error}")


def _checked(payload: bytes, waveform: FreeRunning, args: argparse.Namespace) -> bytes:
    try:
        if getattr(args, "number", None) is not None:  # Only `ura transmit` has that flag.
            return check_reading(payload, waveform.max_payload_bytes)
        return waveform.checked_payload(payload)
    except UraError as error:
        raise UraError(f"'{messages.printable(payload[:20])}...': {error}") from None


def _input_lines(descriptor: int, encoding: str | None) -> Iterator[str | None]:
    decoder, rest, patience = None, "", 0.0
    while True:
        if not select.select([descriptor], [], [], patience)[0]:
            patience = _POLL_SECONDS
            yield None
            continue
        data, patience = os.read(descriptor, limits.MAX_INPUT_LINE), 0.0
        decoder = decoder or _decoder(encoding, data)
        *lines, rest = re.split(r"\r*\n|\r", rest + decoder.decode(data, final=not data))
        rest = rest[: limits.MAX_INPUT_LINE]
        yield from lines or [None]
        if not data:
            yield rest.rstrip(_END_OF_FILE_MARK)
            return


def _decoder(encoding: str | None, first: bytes) -> codecs.IncrementalDecoder:
    """Bytes that are not text become a mark, for which their line is then refused."""
    try:
        if encoding is None or "".encode(encoding):  # It writes a byte-order mark: read that.
            encoding = textfile.detect_encoding(first)
    except (LookupError, UnicodeError):
        raise UraError(f"{encoding!r} is not the name of a text encoding") from None
    return codecs.getincrementaldecoder(encoding)("replace")
