"""Pick the subcommand, run it, and turn whatever stops it into one line and an exit status.

A subcommand is a module of `commands` with `add_arguments(parser)` and `run(args) -> int | None`.
Only the one asked for is imported, so those that need no GNU Radio work without it.
"""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from ura_cli import stopping

COMMANDS = {
    "demo": "run a simulated cell through a real flowgraph",
    "grc": "open GNU Radio Companion with the blocks loaded",
    "simulate": "write a simulated recording, and what was sent",
    "encode": "turn messages into samples",
    "decode": "read the messages in a recording",
    "transmit": "send with a radio",
    "receive": "receive with a radio",
    "stack": "add up one transmitter's frames into a crowd's",
    "report": "say who was heard, from the logs of a trial",
    "sweep": "run a Monte-Carlo experiment",
    "bench": "measure the receiver's time and memory",
    "doctor": "check the installation, and say how to mend it",
}

FAILED = 1
BAD_USAGE = 2
# What a shell reports for a process that SIGINT or SIGPIPE ended.
INTERRUPTED = 130
PIPE_CLOSED = 141


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        # Before Python 3.14, argparse takes a number such as -400e3 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        _complain(self.prog, f"{message} (see {self.prog} --help)")
        self.exit(BAD_USAGE)


def main(argv: Sequence[str] | None = None) -> int:
    """Run `ura` with these arguments, or the process's own, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    named = bool(words) and words[0] in COMMANDS
    prog = f"ura {words[0]}" if named else "ura"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(words[0], words[1:]) if named else _explain(words)
        sys.stdout.flush()
        return status
    except stopping.Terminated:
        _complain(prog, "terminated")
        return 0
    except KeyboardInterrupt:
        _complain(prog, "interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        _drop_unwritable_output()
        return PIPE_CLOSED
    except Exception as error:
        if (cause := _cause(error)) is None:
            raise
        _drop_unwritable_output()
        _complain(prog, cause)
        return FAILED
    finally:
        stopping.forget_signals()


def _run(name: str, words: list[str]) -> int:
    command = import_module(f"ura_cli.commands.{name}")
    parser = _Parser(prog=f"ura {name}", description=command.__doc__, allow_abbrev=False)
    command.add_arguments(parser)
    return command.run(parser.parse_args(words)) or 0


def _explain(words: list[str]) -> int:
    """Answer a command line that names no subcommand."""
    parser = _Parser(prog="ura", description="Massive unsourced random access for GNU Radio.")
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    if parser.parse_args(words).version:
        print(f"gr-ura {import_module('ura').__version__}")
        return 0
    parser.print_help(sys.stderr)
    return BAD_USAGE


def _cause(error: Exception) -> str | None:
    """What to tell the user, or None for a fault of the program, which keeps its traceback."""
    if isinstance(error, ImportError):
        return f"{error}. Run `ura doctor` to see how to mend this."
    if isinstance(error, MemoryError):
        return "out of memory; try fewer antennas, users or slot bits"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    return str(error) if isinstance(error, import_module("ura").UraError) else None


def _complain(prog: str, message: str) -> None:
    """Print one line. File names and keys in it are the user's, so control codes are escaped."""
    message = re.sub(r"(://[^\s/:@]*:)\S*@", r"\1***@", message)  # A broker's password.
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message.strip())
    if stopping.wait_to_write(sys.stderr):
        print(f"{prog}: {line}", file=sys.stderr)


def _drop_unwritable_output() -> None:
    """Keep Python from reporting a closed pipe or a full disk once more as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
