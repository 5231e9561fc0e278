"""Files of samples alone, as GNU Radio's File Sink writes them."""

import codecs
import re
from decimal import Decimal
from pathlib import Path

from ura.errors import UraError, about
from ura.recordings.storage.cursors import Cursor
from ura.recordings.storage.datatypes import DEFAULT, Datatype, parse_datatype, type_from_name
from ura.recordings.storage.streams import TO_THE_END, Layout, Stream, Stretch

_REAL_SUFFIXES = (".f32", ".f64", ".s16", ".float")
_SNIFFED_BYTES = 512
_COMPRESSED = {
    "gzip": rb"\x1f\x8b\x08[\x00\x08]",
    "bzip2": rb"BZh\d1AY&SY",
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd",
}
"""No sample type makes sense of a file that begins so."""


def raw_layout(
    cursor: Cursor, antennas: int | None, datatype: Datatype | None, sure: bool = False
) -> Layout:
    """A raw file. Its type is `datatype`, or else what its suffix says, or else complex float.

    Args:
        sure: Do not ask whether it is a file of another format.
    """
    if not cursor.peek(1):
        raise UraError(f"{cursor.name} is empty")
    if not sure:
        _refuse_other_formats(cursor.name, cursor.peek(_SNIFFED_BYTES), datatype is not None)
    named = datatype.name if datatype else type_from_name(cursor.name)
    with about(cursor.name):
        stream = Stream(cursor.name, antennas or 1, parse_datatype(named or DEFAULT))
    stream.guessed_type = named is None
    return stream, iter([Stretch(TO_THE_END)])


def rate_from_name(name: str) -> float | None:
    """The rate in a name as rtl_433 or gqrx writes it, such as "g001_868.3M_1024k.cu8"."""
    stem = Path(name).name
    if gqrx := re.search(r"gqrx_\d{8}_\d{6}_\d+_(\d{1,12})_fc", stem):
        return float(gqrx[1]) or None
    # A bare M is a frequency, and a bare k a rate.
    pattern = r"(?<![a-z\d.])(\d{1,12}(?:\.\d+)?)(k|ksps|msps|sps)(?![a-z\d])"
    for number, unit in re.findall(pattern, stem.lower())[-1:]:
        return float(Decimal(number).scaleb({"k": 3, "m": 6, "s": 0}[unit[0]])) or None
    return None


def _refuse_other_formats(name: str, head: bytes, typed: bool) -> None:
    if name.lower().endswith(_REAL_SUFFIXES) and not typed:
        raise UraError(
            f"{name} is named like a file of real samples; if they are complex (I/Q), "
            "give their type with --datatype"
        )
    if head.startswith(b"RIFF") and not typed:
        raise UraError(f"{name} begins like a WAV file, but has no WAVE mark")
    for program, mark in _COMPRESSED.items():
        if re.match(mark, head):
            raise UraError(
                f"{name} is compressed with {program}; unpack it, or pipe it in under the name -"
            )
    if _is_text(head, typed or type_from_name(name) is not None):
        raise UraError(f"{name} holds text, not samples")


def _is_text(head: bytes, typed: bool) -> bool:
    """A quiet radio's bytes can all be printable, but they keep to a few neighbouring values."""
    wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = head.decode("utf-16" if wide else "utf-8-sig", "replace")
    words = re.sub(r"[\t\r\n]", "", text)
    odd = sum(ord(letter) > 0x24F for letter in words[:-1]) if wide else words[:-1].count("\ufffd")
    readable = words.isprintable() and odd <= len(words) // 20
    return readable and (not typed or bool(re.search(r"[\s\d]", text)))
