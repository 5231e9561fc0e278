"""SigMF's complex sample types, to and from complex64."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ura.errors import UraError
from ura.numerics.arrays import ComplexArray

DEFAULT = "cf32_le"
_ALIASES = {"fc": "cf", "cs": "ci", "sc": "ci"}
"""How UHD and SoapySDR begin the names of the same types."""
_PATTERN = re.compile(r"([cr])(f32|f64|i32|i16|u32|u16|i8|u8)(_le|_be)?")
_FLOAT_SUFFIXES = ("cfile", "complex", "c64", "complex64")


@dataclass(frozen=True)
class Datatype:
    """A complex sample type. Integers are scaled so that their full range is -1 to 1.

    Attributes:
        name: SigMF's name for it.
        part: The type of the real part and of the imaginary part.
    """

    name: str
    part: "np.dtype[Any]"

    @property
    def size(self) -> int:
        """Bytes in a sample."""
        return 2 * self.part.itemsize

    def decode(self, data: bytes) -> ComplexArray:
        """Whole samples to a one-dimensional complex64 array."""
        parts = np.frombuffer(data, self.part)
        if self.part.kind == "f":
            with np.errstate(all="ignore"):
                return parts.astype(np.float32).view(np.complex64)
        scale, middle = self._range()
        parts = parts.astype(np.promote_types(self.part, np.float32))
        if middle:
            parts -= middle
        parts *= 1 / scale
        return parts.astype(np.float32, copy=False).view(np.complex64)

    def encode(self, samples: ComplexArray) -> bytes:
        """Samples to bytes, in row order. Integer types clip."""
        parts = np.ascontiguousarray(samples, np.result_type(samples, np.complex64))
        parts = parts.view(parts.real.dtype)
        if self.part.kind != "f":
            scale, middle = self._range()
            levels = np.rint(np.nan_to_num(parts).astype(np.float64) * scale)
            parts = levels.clip(-scale, scale - 1) + middle
        return parts.astype(self.part, copy=False).tobytes()

    def _range(self) -> tuple[float, float]:
        scale = 2.0 ** (8 * self.part.itemsize - 1)
        return scale, scale if self.part.kind == "u" else 0.0


def type_from_name(name: str) -> str | None:
    """The sample type, real or complex, that a suffix such as ".cf32" or ".sc16" stands for."""
    suffix = Path(name).suffix.lower()[1:]
    if suffix in _FLOAT_SUFFIXES:
        return DEFAULT
    return suffix if _match(suffix) else None


def parse_datatype(name: object) -> Datatype:
    """Look up a sample type. With no byte order it is little-endian."""
    match = _match(name) if isinstance(name, str) else None
    if match is None:
        raise UraError(
            f"unknown sample type {name!r:.40}; expected cf32, cf64, ci32, ci16, cu32 or cu16 "
            "with _le or _be, or ci8 or cu8"
        )
    if match[1] == "r":
        raise UraError(f"the samples are real ({match[0]}); gr-ura needs complex (I/Q) samples")
    order = "" if match[2].endswith("8") else match[3] or "_le"
    part = f"{'>' if order == '_be' else '<'}{match[2][0]}{int(match[2][1:]) // 8}"
    return Datatype(f"c{match[2]}{order}", np.dtype(part))


def _match(name: str) -> re.Match[str] | None:
    name = name.strip().lower()
    return _PATTERN.fullmatch(_ALIASES.get(name[:2], name[:2]) + name[2:])
