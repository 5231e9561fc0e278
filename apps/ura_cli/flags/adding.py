"""Flags are declared as --help shows them, and the word for a value says how it is read."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from ura.errors import UraError
from ura_cli.flags.units import hertz

Add = Callable[..., None]
_TYPES = {"N": int, "HZ": hertz} | dict.fromkeys("S M KMH DB DBM DBFS P SAMPLES".split(), float)


def add_flag(parser: Any, usage: str, meaning: str, least: int | None = None, **more: Any) -> None:
    """Add a flag such as "--shift HZ". One with no value and no `choices` is a switch.

    Args:
        least: Of a whole number.
        more: As for argparse.
    """
    *names, value = words = usage.split()
    usual: dict[str, Any] = {"metavar": value, "type": _TYPES.get(value)}
    if value.startswith("-"):
        names, usual = words, {"type": str.lower} if "choices" in more else {"action": "store_true"}
    elif least is not None:
        usual["type"] = partial(_at_least, least)
    parser.add_argument(*names, help=meaning, **usual | more)


def adder(parser: Any, *heading: str) -> Add:
    """`add_flag` for this parser, or for a new group of it with a title and a description."""
    return partial(add_flag, parser.add_argument_group(*heading) if heading else parser)


def given(args: argparse.Namespace, flags: str) -> dict[str, Any]:
    """Those of some flags, as in "--slots --slot-bits", that were given, by their attributes."""
    names = (flag[2:].replace("-", "_") for flag in flags.split())
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def refuse(args: argparse.Namespace, flags: str, reason: str) -> None:
    """Refuse any of them that was given. The `reason` follows its name."""
    for name in given(args, flags):
        raise UraError(f"--{name.replace('_', '-')} {reason}")


def _at_least(low: int, text: str) -> int:
    with suppress(ValueError):
        if int(text) >= low:
            return int(text)
    raise argparse.ArgumentTypeError(f"must be a whole number, {low} or more, not {text!r}")
