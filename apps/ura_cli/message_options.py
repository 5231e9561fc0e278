"""The arguments that give messages to send."""

import argparse

from ura.errors import UraError
from ura.files import messages
from ura.scheme import AnyScheme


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
    """The messages, in order."""
    given = bool(args.messages) + (args.file is not None)
    if given > 1 or (required and not given):
        raise UraError("give the messages either as arguments or with --file")
    if args.file is not None:
        return messages.read_messages(scheme, args.file, args.hex, args.encoding)
    convert = messages.from_hex if args.hex else messages.from_text
    return [convert(scheme, message) for message in args.messages]
