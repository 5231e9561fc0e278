"""WAV files whose channels are I and Q of each antenna in turn, as SDR programs write them.

SciPy's reader believes the chunks' sizes, needs to seek, and loads 24-bit files whole.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ura import limits
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.recordings.storage.cursors import Cursor
from ura.recordings.storage.datatypes import Datatype
from ura.recordings.storage.streams import TO_THE_END, Layout, Stream, Stretch, hertz

_BYTE_ORDERS = {b"RIFF": "<", b"RF64": "<", b"BW64": "<", b"RIFX": ">"}
_WHOLE, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_PARTS = {_WHOLE: {1: "u1", 2: "i2", 3: "i4", 4: "i4", 8: "i8"}, _FLOAT: {4: "f4", 8: "f8"}}
"""NumPy's types, by the format's code and the bytes in a value."""
_SIZE_IS_IN_DS64 = 0xFFFFFFFF
# What SpectraVue, HDSDR, SDRuno and SDRangel put in `auxi`: two dates, then the centre in Hz.
_AUXI = struct.Struct("<H 30x I")
_YEARS = range(1970, 2200)


class _Header(NamedTuple):
    order: str
    chunks: dict[bytes, bytes]
    data_size: int


class _Packed(Datatype):
    """Integers of three bytes, which get a zero as their lowest to become `part`."""

    size = 6

    def decode(self, data: bytes) -> ComplexArray:
        triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
        zeros = (0, 1) if self.name.endswith("_be") else (1, 0)
        return super().decode(np.pad(triples, ((0, 0), zeros)).tobytes())


def is_wav(head: bytes) -> bool:
    """Whether a file that starts with these 12 or more bytes is one."""
    return head[:4] in _BYTE_ORDERS and head[8:12] == b"WAVE"


def wav_layout(cursor: Cursor, datatype: Datatype | None) -> Layout:
    """Read the header. `datatype` replaces the type that it states."""
    header = _read_header(cursor)
    channels, rate, row = struct.unpack_from(header.order + "2x H I 4x H", header.chunks[b"fmt "])
    if channels % 2 or not 0 < channels <= 2 * limits.MAX_ANTENNAS:
        what = "one channel, so its samples are real" if channels == 1 else f"{channels} channels"
        raise UraError(
            f"{cursor.name} is a WAV file with {what}; gr-ura needs I and Q, two channels for "
            f"each of 1 to {limits.MAX_ANTENNAS:,} antennas: record the baseband, not the audio"
        )
    datatype = datatype or _stated_type(cursor.name, header, row / channels)
    # SDR Console's `auxi` holds XML instead, which does not start with a year.
    year, centre = _AUXI.unpack_from(header.chunks.get(b"auxi", b"") + bytes(_AUXI.size))
    stream = Stream(cursor.name, channels // 2, datatype, sample_rate=hertz(rate))
    stream.frequency = hertz(centre) if year in _YEARS else None
    return stream, _stretches(cursor, header, stream.notes)


def _read_header(cursor: Cursor) -> _Header:
    """Move to the first sample."""
    first, order = cursor.position, _BYTE_ORDERS[cursor.take(12)[:4]]
    chunks: dict[bytes, bytes] = {}
    for _ in range(limits.MAX_HEADER_CHUNKS):
        start = cursor.take(8)
        if len(start) < 8 or not _is_name(start[:4]):
            raise UraError(
                f"{cursor.name} is a WAV file that is cut short or damaged: no data chunk"
            )
        name, size = struct.unpack(order + "4s I", start)
        if name == b"data":
            if len(chunks.get(b"fmt ", b"")) < 16:
                raise UraError(
                    f"{cursor.name} is a WAV file with no whole fmt chunk before its data"
                )
            if size == _SIZE_IS_IN_DS64:
                size = int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little")
            return _Header(order, chunks, size)
        used = name in (b"fmt ", b"ds64", b"auxi")
        limit = limits.MAX_HEADER_BYTES if used else limits.MAX_METADATA_BYTES
        if size > limit or cursor.position - first > limits.MAX_METADATA_BYTES:
            raise UraError(
                f"{cursor.name}: with its {name.decode()!r} chunk of {size:,} bytes, the WAV "
                f"header is past the limit of {limit >> 20} MiB"
            )
        if used:
            chunks[name] = cursor.peek(size)
        cursor.skip(size)
        # A byte should follow a chunk of odd size. Some writers leave it out.
        if size % 2 and cursor.peek(4) not in (b"data", b"fmt "):
            cursor.skip(1)
    raise UraError(f"{cursor.name} is past the limit of {limits.MAX_HEADER_CHUNKS:,} WAV chunks")


def _is_name(name: bytes) -> bool:
    return name.isascii() and name.decode().isprintable()


def _stretches(cursor: Cursor, header: _Header, notes: list[str]) -> Iterator[Stretch]:
    """The samples. Their size holds only if a chunk follows them.

    A recorder that is killed, or that writes to a pipe, leaves a size of 0, a stale one or a huge
    one, and past 4 GiB some let it wrap.
    """
    while True:
        yield Stretch(header.data_size)
        if not _at_chunk(cursor, header.order):
            yield Stretch(TO_THE_END)
            return
        for _ in range(limits.MAX_HEADER_CHUNKS):
            if is_wav(cursor.peek(12)) or not _at_chunk(cursor, header.order):
                break
            (size,) = struct.unpack(header.order + "4x I", cursor.take(8))
            cursor.skip(size + size % 2)
        if not is_wav(cursor.peek(12)):
            return
        # Another file follows, as from `cat a.wav b.wav`.
        before, header = header, _read_header(cursor)
        if header.chunks[b"fmt "] != before.chunks[b"fmt "]:
            notes.append(f"{cursor.name} goes on with a WAV file of another format, which is left")
            return


def _at_chunk(cursor: Cursor, order: str) -> bool:
    """Samples seldom spell a name and then a size that metadata could have."""
    start = cursor.peek(12)
    if is_wav(start):
        return True
    if len(start) < 8 or not (start[:3].isalnum() and _is_name(start[3:4])):
        return False
    return bool(struct.unpack_from(order + "4x I", start)[0] <= limits.MAX_HEADER_BYTES)


def _stated_type(name: str, header: _Header, width: float) -> Datatype:
    form = header.chunks[b"fmt "].ljust(26, b"\0")
    code, extended = struct.unpack_from(header.order + "H 22x H", form)
    if (parts := _PARTS.get(code := extended if code == _EXTENSIBLE else code)) is None:
        raise UraError(f"{name} is a compressed WAV file (format {code}); convert it to PCM")
    if width not in parts:
        raise UraError(f"{name} is a WAV file that cannot be read: its values take {width:g} bytes")
    part = np.dtype(header.order + parts[int(width)])
    order = "" if width == 1 else "_le" if header.order == "<" else "_be"
    return (_Packed if width == 3 else Datatype)(f"c{part.kind}{8 * width:g}{order}", part)
