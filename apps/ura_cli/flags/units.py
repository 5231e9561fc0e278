"""Rates and frequencies as radio people write them."""

import argparse
import re
from decimal import Decimal

_PREFIXES = {"": 0, "k": 3, "m": 6, "g": 9}
"""Powers of ten, in either case: nobody means millihertz."""
_QUANTITY = re.compile(r"(.*?) ?([kmg]?)(?:hz|s/s|sps)?", re.IGNORECASE | re.DOTALL)


def hertz(text: str) -> float:
    """An argparse type that reads 868.3e6, 868.3M, 868.3MHz, 1024k, 2.4MS/s or -400k."""
    parts = _QUANTITY.fullmatch(text.strip())
    assert parts
    try:
        # In decimal, 868.3M is exactly the float 868.3e6.
        return float(Decimal(parts[1]).scaleb(_PREFIXES[parts[2].lower()]))
    except (ArithmeticError, KeyError):
        raise argparse.ArgumentTypeError(
            f"must be a number like 2.4e6, 2.4M or 1024k, not {text!r}"
        ) from None
