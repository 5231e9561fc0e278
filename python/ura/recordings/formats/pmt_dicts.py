"""GNU Radio's serialised dictionaries, read without GNU Radio.

The format is that of gnuradio-runtime/lib/pmt/pmt_serialize.cc: a byte for the type of each value,
then the value, big-endian.
"""

import struct
from typing import Any

from ura import limits

PAIR, DICTIONARY, SYMBOL = 0x07, 0x09, 0x02
"""Before GNU Radio 3.9, a dictionary was a list of plain pairs."""
_NULL, _VECTOR, _UNIFORM_VECTOR, _TUPLE = 0x06, 0x08, 0x0A, 0x0C
_CONSTANTS = {0x00: True, 0x01: False, _NULL: None}
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x05: ">16s", 0x0B: ">Q", 0x0D: ">q"}
_ELEMENT_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


class DictReader:
    """Reads dictionaries one after another. Bytes that hold none raise ValueError.

    Attributes:
        position: Bytes read so far.
    """

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.position = 0

    def dictionary(self) -> dict[str, Any]:
        """The next one. Tuples and vectors become lists, and arrays and complex numbers bytes."""
        entries = {}
        while (kind := self._number(">B")) != _NULL:
            if kind not in (PAIR, DICTIONARY) or self._number(">B") != PAIR:
                raise ValueError("it is not a dictionary")
            key = str(self._value(0))
            entries[key] = self._value(0)
        return entries

    def _value(self, depth: int) -> Any:
        if depth > limits.MAX_HEADER_DEPTH:
            raise ValueError(f"it is nested past the limit of {limits.MAX_HEADER_DEPTH} levels")
        kind = self._number(">B")
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if kind in _NUMBERS:
            return self._number(_NUMBERS[kind])
        if kind == SYMBOL:
            return self._bytes(self._number(">H")).decode(errors="replace")
        if kind in (_VECTOR, _TUPLE):
            return [self._value(depth + 1) for _ in range(self._number(">I"))]
        if kind == _UNIFORM_VECTOR and (element := self._number(">B") & 0x7F) < len(_ELEMENT_BYTES):
            length = self._number(">I")
            self._bytes(self._number(">B"))
            return self._bytes(length * _ELEMENT_BYTES[element])
        if kind in (PAIR, DICTIONARY):
            items = [self._value(depth + 1)]
            while self._data[self.position : self.position + 1] in (b"\x07", b"\x09"):
                self.position += 1
                items.append(self._value(depth + 1))
            return [*items, self._value(depth + 1)]
        raise ValueError(f"it holds a value of the unknown type {kind:#04x}")

    def _number(self, form: str) -> Any:
        return struct.unpack(form, self._bytes(struct.calcsize(form)))[0]

    def _bytes(self, count: int) -> bytes:
        if self.position + count > len(self._data):
            raise ValueError("it is cut short")
        self.position += count
        return self._data[self.position - count : self.position]
