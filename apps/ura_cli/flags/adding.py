"""Flags are declared as --help shows them, and the word for a value says how it is read."""

import argparse
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from functools import partial
from typing import Any

from ura import UraError

_PREFIXES = {"": 0, "k": 3, "m": 6, "g": 9}
"""Powers of ten, in either case: nobody means millihertz."""
_QUANTITY = re.compile(r"(.*?) ?([kmg]?)(?:hz|s/s|sps)?", re.IGNORECASE | re.DOTALL)
Add = Callable[..., None]
_TYPES = {"N": int} | dict.fromkeys("S M KMH DB DBM DBFS P SAMPLES".split(), float)


@contextmanager
def expecting(form: str, text: str) -> Iterator[None]:
    """For an argparse type: if reading `text` fails, say what `form` it must have."""
    try:
        yield
    except (ValueError, ArithmeticError, KeyError):
        raise argparse.ArgumentTypeError(f"must be {form}, not {text!r}") from None


def hertz(text: str) -> float:
    """An argparse type that reads 868.3e6, 868.3M, 868.3MHz, 1024k, 2.4MS/s or -400k."""
    parts = _QUANTITY.fullmatch(text.strip())
    assert parts
    with expecting("a number like 2.4e6, 2.4M or 1024k", text):
        # In decimal, 868.3M is exactly the float 868.3e6.
        return float(Decimal(parts[1]).scaleb(_PREFIXES[parts[2].lower()]))


def add_flag(parser: Any, usage: str, meaning: str, least: int | None = None, **more: Any) -> None:
    """Add a flag such as "--shift HZ". One with no value and no `choices` is a switch.

    Args:
        least: Of a whole number.
        more: As for argparse.
    """
    *names, value = words = usage.split()
    usual: dict[str, Any] = {
        "metavar": value,
        "type": hertz if value == "HZ" else _TYPES.get(value),
    }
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
