"""Saving samples in the form that a file's name asks for."""

import tarfile
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from numpy.lib import format as npy

from ura.errors import UraError
from ura.files import textfile
from ura.numerics.arrays import ComplexArray
from ura.recordings import datatypes, names
from ura.recordings.raw_files import type_from_name
from ura.recordings.writer import Writer, recording_paths

_ARCHIVE, *_COMPRESSED = names.ARCHIVES
_RAW = (".raw", ".bin", ".dat", ".iq")
_READ_ONLY = (".mat", ".npz", ".wav", names.COLLECTION, *_COMPRESSED)


def check_output(path: str, overwrite: bool) -> Path:
    """The file to open afterwards, or an error if the samples cannot be saved under this name."""
    if names.has_suffix(path, *_READ_ONLY):
        raise UraError(f"cannot write {path}: give a SigMF name, or one in .sigmf, .cf32 or .npy")
    if type_from_name(path) or names.has_suffix(path, _ARCHIVE, ".npy", *_RAW):
        return textfile.check_new(path, overwrite)
    return recording_paths(path, overwrite)[0]


def save_samples(
    path: str, pieces: Iterable[ComplexArray], shape: tuple[int, int], overwrite: bool, **facts: Any
) -> None:
    """Save consecutive (antennas, count) pieces that together have `shape`.

    Args:
        facts: Keywords of `Writer`. Only SigMF can hold them.
    """
    target = check_output(path, overwrite)
    mode = "wb" if overwrite else "xb"
    if names.has_suffix(target, names.META):
        with Writer(target, shape[0], overwrite=overwrite, **facts) as writer:
            for piece in pieces:
                writer.write(piece)
    elif names.has_suffix(target, _ARCHIVE):
        name = names.base_name(target.name) or "recording"
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            inner = Path(folder, name)
            inner.mkdir()
            save_samples(str(inner / name) + names.META, pieces, shape, False, **facts)
            with open(target, mode) as file, tarfile.open(mode="w", fileobj=file) as archive:
                archive.add(inner, name)
    else:
        datatype = datatypes.parse_datatype(type_from_name(path) or datatypes.DEFAULT)
        if datatype.part.kind != "f" and facts.get("waveform") is None:
            raise UraError(f"{datatype.name} would clip these samples; write .cf32 or SigMF")
        with open(target, mode) as file:
            if names.has_suffix(target, ".npy"):
                # In column order, an (antennas, samples) array is interleaved.
                header = {"descr": "<c8", "fortran_order": True, "shape": shape}
                npy.write_array_header_1_0(file, header)
            for piece in pieces:
                file.write(datatype.encode(piece.T))
