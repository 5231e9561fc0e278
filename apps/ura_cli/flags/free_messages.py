"""The payloads of free-running bursts, from arguments, files and pipes."""

import argparse
import codecs
import os
import re
import select
import stat
import sys
from collections.abc import Iterator

from ura import limits
from ura.air import FreeRunning
from ura.errors import UraError
from ura.files import messages, textfile
from ura.scheme import Scheme
from ura.trial.payload import check_reading
from ura_cli.flags import message_options
from ura_cli.outputs import console

_UNPADDED = Scheme(packets=True)
"""Text and hexadecimal are read as for packets, which keep their exact length."""
_POLL_SECONDS = 0.1
_END_OF_FILE_MARK = "\x1a"


def payloads_from(args: argparse.Namespace, waveform: FreeRunning) -> list[bytes]:
    """The payloads of the arguments or of --file, in order."""
    payloads = message_options.payloads_from(args, _UNPADDED, required=False)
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
    for line in _lines(sys.stdin.fileno(), args.encoding):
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
            console.note(f"warning: skipping line {number}: {error}")


def _checked(payload: bytes, waveform: FreeRunning, args: argparse.Namespace) -> bytes:
    try:
        if getattr(args, "number", None) is not None:  # Only `ura transmit` has that flag.
            return check_reading(payload, waveform.max_payload_bytes)
        return waveform.checked_payload(payload)
    except UraError as error:
        raise UraError(f"'{messages.printable(payload[:20])}...': {error}") from None


def _lines(descriptor: int, encoding: str | None) -> Iterator[str | None]:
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
