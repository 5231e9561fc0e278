"""Files of samples alone, as GNU Radio's File Sink writes them."""

from pathlib import Path

from ura.errors import UraError
from ura.recordings.storage import datatypes
from ura.recordings.storage.cursors import Cursor
from ura.recordings.storage.datatypes import Datatype
from ura.recordings.storage.layout import TO_THE_END, Layout, Stretch
from ura.recordings.storage.streams import Facts

_FLOAT_SUFFIXES = (".cfile", ".complex", ".c64", ".complex64")
_REAL_SUFFIXES = (".f32", ".f64", ".s16", ".float")
_SNIFFED_BYTES = 512
_UNPACK = "; unpack it into a pipe, and give - as the name"
_CONVERT = "; convert it to WAV"
_OTHER_FORMATS = {
    b"RIFF": "like a WAV file, but has no WAVE mark",
    b"riff\x2e\x91\xcf\x11": "a Wave64 file" + _CONVERT,
    b"fLaC": "a FLAC file" + _CONVERT,
    b"OggS": "an Ogg file",
    b"\x89PNG": "an image",
    b"\x1f\x8b\x08\x00": "compressed with gzip" + _UNPACK,
    b"\x1f\x8b\x08\x08": "compressed with gzip" + _UNPACK,
    b"\xfd7zXZ": "compressed with xz" + _UNPACK,
    b"\x28\xb5\x2f\xfd": "compressed with zstd" + _UNPACK,
    b"PK\x03\x04": "a zip file",
    b"version https://git-lfs": "a Git LFS pointer; fetch the real file with `git lfs pull`",
}


def raw_layout(cursor: Cursor, antennas: int, datatype: Datatype | None) -> Layout:
    """A raw file. Its type is `datatype`, or else what its suffix says, or else complex float."""
    if not cursor.peek(1):
        raise UraError(f"{cursor.name} is empty")
    named = type_from_name(cursor.name)
    facts = Facts(guessed_type=datatype is None and named is None)
    if datatype is None:
        _refuse_other_formats(cursor.name, cursor.peek(_SNIFFED_BYTES))
        try:
            datatype = datatypes.parse_datatype(named or datatypes.DEFAULT)
        except UraError as error:
            raise UraError(f"{cursor.name}: {error}") from None
    return Layout(datatype, antennas, facts, iter([Stretch(TO_THE_END)]))


def type_from_name(name: str) -> str | None:
    """The sample type that a suffix such as ".cf32" or ".sc16" stands for."""
    suffix = Path(name).suffix.lower()
    if suffix in _FLOAT_SUFFIXES:
        return datatypes.DEFAULT
    return suffix[1:] if datatypes.is_datatype(suffix[1:]) else None


def _refuse_other_formats(name: str, head: bytes) -> None:
    if name.lower().endswith(_REAL_SUFFIXES):
        raise UraError(
            f"{name} is named like a file of real samples; if they are complex (I/Q), "
            "give their type with --datatype"
        )
    for mark, what in _OTHER_FORMATS.items():
        if head.startswith(mark):
            raise UraError(f"{name} is not a file of raw samples: it is {what}")
    # Unsigned 8-bit samples can all be printable, but such a file has a suffix or --datatype.
    words = head.removeprefix(b"\xef\xbb\xbf").translate(None, b"\t\r\n")
    if type_from_name(name) is None and words.isascii() and words.decode().isprintable():
        raise UraError(f"{name} holds text, not samples")
