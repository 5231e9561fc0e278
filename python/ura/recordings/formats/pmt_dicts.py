"""Values from GNU Radio's serialised dictionaries, read without GNU Radio.

The format is that of gnuradio-runtime/lib/pmt/pmt_serialize.cc: a byte for the type of each value,
then the value, big-endian. An entry is a pair of a symbol and a value.
"""

import struct
from contextlib import suppress
from typing import Any

PAIR, DICTIONARY = b"\x07", b"\x09"
"""Before GNU Radio 3.9, a dictionary was a list of plain pairs."""
_SYMBOL = b"\x02"
_TRUTHS = {b"\x00": True, b"\x01": False}
_NUMBERS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}
_TIME = b"\x0c\0\0\0\x02\x0b"  # A tuple of two, which begins with whole seconds.


def entry(key: str) -> bytes:
    """How the entry of this key begins."""
    return PAIR + _SYMBOL + len(key).to_bytes(2, "big") + key.encode()


def look_up(data: bytes, key: str) -> Any:
    """The truth, number or (seconds, fraction) under a key, or None for anything else."""
    value = data.partition(entry(key))[2]
    with suppress(KeyError, struct.error):
        if value.startswith(_TIME):
            return struct.unpack_from(">Q x d", value, len(_TIME))
        return struct.unpack_from(_NUMBERS[value[:1]], value, 1)[0]
    return _TRUTHS.get(value[:1])
