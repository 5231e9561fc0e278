"""Files of samples alone, as GNU Radio's File Sink writes them."""

from pathlib import Path

from ura.errors import UraError
from ura.recordings import datatypes
from ura.recordings.folders import File
from ura.recordings.streams import Facts, Interleaved, Segment, Stream

_FLOAT_SUFFIXES = (".cfile", ".complex", ".c64", ".complex64")
_REAL_SUFFIXES = (".f32", ".f64", ".s16", ".float")
_SNIFFED_BYTES = 512
_OTHER_FORMATS = {
    b"RIFF": "a WAV file",
    b"\x89PNG": "an image",
    b"\x1f\x8b\x08\x00": "compressed with gzip",
    b"\x1f\x8b\x08\x08": "compressed with gzip",
    b"\xfd7zXZ": "compressed with xz",
    b"PK\x03\x04": "a zip file",
    b"\x07\x00\x04\x02\x00\x07version": "from a File Meta Sink, with headers among the samples",
    b"version https://git-lfs": "a Git LFS pointer; fetch the real file with `git lfs pull`",
}


def raw_stream(file: File, antennas: int, datatype: str | None) -> Stream:
    """A raw file. Its type is `datatype`, or else what its suffix says, or else complex float."""
    stated = datatype or type_from_name(file.name)
    if file.size == 0:
        raise UraError(f"{file.name} is empty")
    if datatype is None:
        _refuse_other_formats(file)
    try:
        kind = datatypes.parse_datatype(stated or datatypes.DEFAULT)
    except UraError as error:
        raise UraError(f"{file.name}: {error}") from None
    segment = Segment(0, file.size // (antennas * kind.size), 0)
    return Interleaved(file, kind, antennas, [segment], Facts(guessed_type=stated is None))


def type_from_name(name: str) -> str | None:
    """The sample type that a suffix such as ".cf32" or ".sc16" stands for."""
    suffix = Path(name).suffix.lower()
    if suffix in _FLOAT_SUFFIXES:
        return datatypes.DEFAULT
    return suffix[1:] if datatypes.is_datatype(suffix[1:]) else None


def _refuse_other_formats(file: File) -> None:
    if file.name.lower().endswith(_REAL_SUFFIXES):
        raise UraError(
            f"{file.name} is named like a file of real samples; if they are complex (I/Q), "
            "give their type with --datatype"
        )
    head = file.head(_SNIFFED_BYTES)
    for mark, what in _OTHER_FORMATS.items():
        if head.startswith(mark):
            raise UraError(f"{file.name} is not a file of raw samples: it is {what}")
    # Unsigned 8-bit samples can all be printable, but such a file has a suffix or --datatype.
    words = head.removeprefix(b"\xef\xbb\xbf").translate(None, b"\t\r\n")
    if type_from_name(file.name) is None and words.isascii() and words.decode().isprintable():
        raise UraError(f"{file.name} holds text, not samples")
