"""PDUs, tags and the reports on frames, to and from Python values."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
import pmt

from ura import Frame
from ura.air.frame_stream import FrameResult
from ura.bits import pack
from ura.errors import UraError
from ura.files.messages import packet_text, printable, to_text
from ura.numerics.arrays import BitArray
from ura.trial import TrialPayload

Pmt = Any
Time = Fraction
"""Seconds on a radio's clock. One float cannot hold a date to a fraction of a sample."""

symbol = lru_cache(maxsize=256)(pmt.intern)
"""`pmt.intern` for the names of keys and ports, which recur."""
_SCALARS = {float: pmt.from_double, int: pmt.from_long, bool: pmt.from_bool, str: pmt.intern}
_VECTORS = {"c": pmt.init_c32vector, "f": pmt.init_f32vector, "i": pmt.init_s32vector}


def to_pmt(value: Any) -> Pmt:
    """Like `pmt.to_pmt`, but also for bytes and NumPy scalars, and several times faster."""
    if make := _SCALARS.get(type(value)):
        return make(value)
    if isinstance(value, bytes):
        return pmt.init_u8vector(len(value), list(value))
    if isinstance(value, np.ndarray):
        return _VECTORS[value.dtype.kind](value.size, value.ravel().tolist())
    if isinstance(value, Mapping):
        fields = pmt.make_dict()
        for key, item in value.items():
            fields = pmt.dict_add(fields, symbol(key), to_pmt(item))
        return fields
    if isinstance(value, Time):
        return pmt.make_tuple(pmt.from_uint64(value // 1 % 2**64), to_pmt(float(value % 1)))
    if isinstance(value, np.uint64):
        return pmt.from_uint64(int(value))
    return to_pmt(value.item()) if isinstance(value, np.generic) else pmt.to_pmt(value)


def frame_starts(tags: Sequence[Any], offset: int) -> dict[int, int | None]:
    """The places of `frame_start` tags, counted from item `offset`, with any `frame_number`."""
    numbers = {tag.offset: whole_of(tag.value) for tag in tags if str(tag.key) == "frame_number"}
    starts = {tag.offset for tag in tags if str(tag.key) == "frame_start"}
    return {start - offset: numbers.get(start) for start in sorted(starts)}


def whole_of(value: Pmt) -> int | None:
    """The whole number that a tag holds, if it does."""
    return pmt.to_python(value) if pmt.is_integer(value) or pmt.is_uint64(value) else None


def real_of(value: Pmt | None) -> float | None:
    """Likewise any real number. None stands for no tag."""
    is_number = value is not None and (pmt.is_real(value) or pmt.is_integer(value))
    return pmt.to_double(value) if is_number else None


def time_of(value: Pmt | None) -> Time | None:
    """Likewise a radio's time."""
    match pmt.to_python(value) if value is not None and pmt.is_tuple(value) else None:
        case (int(seconds), float(fraction)) if abs(fraction) < 2**32:
            return seconds + Time(fraction)
    return None


def make_pdu(payload: bytes, **metadata: object) -> Pmt:
    """A PDU: a pair of a dictionary and a vector of bytes."""
    return pmt.cons(to_pmt(metadata), to_pmt(bytes(payload)))


def payload_of(message: Pmt) -> bytes:
    """The bytes of a PDU. Any other message is refused."""
    if not pmt.is_pair(message):
        raise UraError(f"it must be a PDU, a pair of metadata and bytes, not {kind_of(message)}")
    payload = pmt.cdr(message)
    if not pmt.is_u8vector(payload):
        raise UraError(f"a PDU's payload must be of type u8vector (bytes), not {kind_of(payload)}")
    return bytes(pmt.u8vector_elements(payload))


def content_of(message: Pmt) -> bytes:
    """The bytes of a PDU, or the UTF-8 of a symbol, alone or after a key."""
    value = pmt.cdr(message) if pmt.is_pair(message) else message
    if pmt.is_u8vector(value):
        return bytes(pmt.u8vector_elements(value))
    if not pmt.is_symbol(value):
        raise UraError(f"it must be text (a symbol) or a PDU of bytes, not {kind_of(value)}")
    try:
        return pmt.symbol_to_string(value).encode()
    except UnicodeError:
        raise UraError("the text is not UTF-8") from None


def fragment_pdus(fragments: BitArray) -> Iterator[Pmt]:
    """A PDU for each of a packet's (frames, message_bits) fragments, numbered from 0."""
    return (make_pdu(payload, ura_fragment=row) for row, payload in enumerate(pack(fragments)))


def field(fields: Pmt, key: str, default: Any = ...) -> Any:
    """One value of a dictionary, such as a frame report or the `pmt.car` of a PDU."""
    try:
        value = pmt.dict_ref(fields, symbol(key), pmt.PMT_NIL)
    except (ValueError, TypeError, RuntimeError):
        value = pmt.PMT_NIL
    if not pmt.is_null(value):
        return pmt.to_python(value)
    if default is ...:
        raise UraError(f"it has no '{key}' field")
    return default


def kind_of(value: Pmt) -> str:
    """A value's type in words, for a refusal."""
    if pmt.is_symbol(value):
        return "a symbol; wire text to a 'text' port, or to a Packet Splitter"
    for name in ["s8", "u8", "s16", "u16", "s32", "u32", "s64", "u64", "f32", "f64", "c32", "c64"]:
        if getattr(pmt, f"is_{name}vector")(value):
            return f"a bare {name}vector" if name == "u8" else f"{name}vector"
    for name in ("null", "bool", "number", "tuple", "vector", "dict", "pair"):
        if getattr(pmt, f"is_{name}")(value):
            return f"a {name}"
    return "another type"


def report_of(result: FrameResult) -> dict[str, object]:
    """The fields of a message on `frames`, but for the running counts."""
    frame = result.frame
    report: dict[str, object] = {
        "frame": result.number,
        "status": result.status,
        "messages": len(result.payloads),
        "payloads": b"".join(result.payloads),
        "withheld": 0 if frame is None else frame.withheld,
        "overloaded": frame is not None and bool(frame.overloaded),
        "shared_chunks": frame is not None and bool(frame.shared_chunks),
        "decode_seconds": result.seconds,
    }
    if frame is None:
        return report | {"reason": result.reason}
    return report | {
        "noise_power": float(frame.noise_power),
        "snr_db": np.asarray(frame.snr_db, np.float32),
        "detected": np.array([len(slot.indices) for slot in frame.detections], np.int32),
    }


def details_of(frame: Frame) -> dict[str, object]:
    """What a message on `details` holds beyond the report. Matrices go row after row."""
    channels = [np.zeros((0, frame.channels.shape[1]), np.complex64)]
    indices = [np.zeros(0, np.intp)]
    return {
        "antennas": frame.channels.shape[1],
        "channels": frame.channels.astype(np.complex64),
        "detected_indices": np.concatenate(indices + [slot.indices for slot in frame.detections]),
        "detected_channels": np.vstack(channels + [slot.channels for slot in frame.detections]),
    }


def payloads_in(report: Pmt) -> list[bytes]:
    """Each message of a frame report."""
    count, packed = field(report, "messages"), bytes(field(report, "payloads"))
    size = len(packed) // max(count, 1)
    return [packed[row * size : (row + 1) * size] for row in range(count)]


def readable(payload: bytes) -> str:
    """Anyone's bytes as one harmless line: text in quotes, and anything unknown as hex."""
    if test := TrialPayload.parse(payload):
        return str(test)
    is_text = to_text(payload) or packet_text(payload) is not None
    return f'"{printable(payload)}"' if is_text else payload.hex()
