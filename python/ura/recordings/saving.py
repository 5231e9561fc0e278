"""Saving samples in the form that a file's name asks for."""

import os
import sys
import tarfile
import tempfile
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from numpy.lib import format as npy

from ura.errors import UraError
from ura.files import textfile
from ura.numerics.arrays import ComplexArray
from ura.recordings.formats import sigmf_names
from ura.recordings.storage.cursors import STANDARD_STREAM, is_pipe
from ura.recordings.storage.datatypes import DEFAULT, Datatype, parse_datatype, type_from_name
from ura.recordings.writer import Writer, recording_paths

_ARCHIVE, *_COMPRESSED = sigmf_names.ARCHIVES
_RAW = (".raw", ".bin", ".dat", ".iq")
_READ_ONLY = (".mat", ".npz", ".wav", sigmf_names.COLLECTION, *_COMPRESSED)


def check_output(path: str, overwrite: bool) -> Path:
    """The file to open afterwards, or an error if the samples cannot be saved under this name."""
    if path == STANDARD_STREAM and (sys.stdout is None or sys.stdout.isatty()):
        raise UraError("samples cannot be shown on a terminal: pipe them on, or name a file")
    if is_pipe(path):
        return Path(path)
    if sigmf_names.has_suffix(path, *_READ_ONLY):
        raise UraError(f"cannot write {path}: give a SigMF name, or one in .sigmf, .cf32 or .npy")
    if is_raw(path) or sigmf_names.has_suffix(path, _ARCHIVE, ".npy"):
        return textfile.check_new(path, overwrite)
    return recording_paths(path, overwrite)[0]


def is_raw(path: str) -> bool:
    """Whether the name asks for samples alone."""
    return is_pipe(path) or bool(type_from_name(path)) or sigmf_names.has_suffix(path, *_RAW)


def output_type(path: str, datatype: str | None) -> Datatype:
    """The sample type that the name and `datatype` ask for, or an error if they disagree."""
    named = DEFAULT if sigmf_names.has_suffix(path, ".npy") else type_from_name(path)
    chosen = parse_datatype(datatype or named or DEFAULT)
    if named and parse_datatype(named) != chosen:
        raise UraError(f"the name {path} stands for another sample type than {chosen.name}")
    return chosen


def save_samples(
    path: str,
    pieces: Iterable[ComplexArray],
    antennas: int,
    overwrite: bool,
    datatype: str | None = None,
    **facts: Any,
) -> int:
    """Save consecutive (antennas, count) pieces, and return their length. "-" is standard output.

    Args:
        datatype: None: as the name says, or else complex floats.
        facts: Keywords of `Writer`. Only SigMF can hold them.
    """
    target, kind = check_output(path, overwrite), output_type(path, datatype)
    if kind.part.kind != "f" and facts.get("waveform") is None:
        raise UraError(f"{kind.name} would clip these samples; write .cf32 or SigMF")
    mode, length = "wb" if overwrite or is_pipe(path) else "xb", 0
    if (is_array := sigmf_names.has_suffix(path, ".npy")) or is_raw(path):
        piped = path == STANDARD_STREAM
        with nullcontext(sys.stdout.buffer) if piped else open(path, mode) as file:
            for piece in pieces:
                length += piece.shape[1]
                if is_array and file.seekable():
                    file.seek(0)  # In column order, an (antennas, samples) array is interleaved.
                    header = {"descr": "<c8", "fortran_order": True, "shape": (antennas, length)}
                    npy.write_array_header_1_0(file, header)
                    file.seek(0, os.SEEK_END)
                file.write(kind.encode(piece.T))
        return length
    if sigmf_names.has_suffix(target, _ARCHIVE):
        name = sigmf_names.base_name(target.name) or "recording"
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            (inner := Path(folder, name)).mkdir()
            meta = str(inner / name) + sigmf_names.META
            length = save_samples(meta, pieces, antennas, False, datatype, **facts)
            with open(target, mode) as file, tarfile.open(mode="w", fileobj=file) as archive:
                archive.add(inner, name)
        return length
    with Writer(target, antennas, datatype=kind.name, overwrite=overwrite, **facts) as writer:
        for piece in pieces:
            writer.write(piece)
    return writer.samples
