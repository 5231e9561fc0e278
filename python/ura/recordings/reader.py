"""Opening a recording, whichever way it was saved."""

import os
from collections.abc import Sequence
from contextlib import ExitStack

from ura import limits
from ura.errors import UraError
from ura.files.textfile import PathLike
from ura.recordings import names, sigmf_files
from ura.recordings.datatypes import parse_datatype
from ura.recordings.folders import File, disk_file, find_on_disk
from ura.recordings.matrix_streams import array_stream, is_saved_array
from ura.recordings.raw_files import raw_stream
from ura.recordings.recording import Recording
from ura.recordings.streams import Stream
from ura.scheme import AnyScheme, Scheme, check_scheme

_DESCRIBED = (names.META, names.COLLECTION, *names.ARCHIVES)


def open_recording(
    paths: PathLike | Sequence[PathLike],
    antennas: int | None = None,
    datatype: str | None = None,
    offset: int = 0,
    variable: str | None = None,
    scheme: AnyScheme | None = None,
) -> Recording:
    """Open SigMF, raw, NumPy or MATLAB files. Several files are one antenna each.

    Args:
        antennas: How many one raw file interleaves. For other files it is checked.
        datatype: The SigMF name of a raw file's sample type. None: by its suffix, else cf32_le.
        offset: Samples of each antenna to skip.
        variable: The array to read from a file that holds several.
        scheme: Its frame length tells an array's axes apart. None: the default scheme.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    limits.whole_number("the number of files", len(given), 1, 2 * limits.MAX_ANTENNAS)
    limits.whole_number("offset", offset, 0, limits.MAX_SAMPLE_INDEX)
    if antennas is not None:
        antennas = limits.whole_number("antennas", antennas, 1, limits.MAX_ANTENNAS)
    if datatype is not None:
        parse_datatype(datatype)
    frame = check_scheme(scheme or Scheme()).frame_length
    files = _locate_all([os.fspath(path) for path in given], datatype)
    with ExitStack() as stack:
        streams = []
        for file in files:
            found = _streams(file, None if files[1:] else antennas, datatype, variable, frame)
            for stream in found:
                stack.push(stream.resources)
            if files[1:] and (count := sum(stream.antennas for stream in found)) > 1:
                raise UraError(
                    f"several files are one antenna each, but {file.name} holds {count}; "
                    "read recordings one at a time, or join them in a SigMF Collection"
                )
            streams += found
        recording = Recording(streams, offset)
        if antennas not in (None, recording.antennas):
            raise UraError(f"{recording.name}: {recording.antennas} antennas, not {antennas}")
        stack.pop_all()
    return recording


def _streams(
    file: File, antennas: int | None, datatype: str | None, variable: str | None, frame: int
) -> list[Stream]:
    described = names.has_suffix(file.name, *_DESCRIBED)
    is_array = not described and is_saved_array(file)
    if datatype is not None and (described or is_array):
        raise UraError(f"{file.name} states its own sample type; --datatype is for raw files")
    if variable is not None and not is_array:
        raise UraError(f"{file.name} holds no variables; --variable is for .mat and .npz files")
    if is_array:
        return [array_stream(file, variable, antennas, frame)]
    if not described:
        return [raw_stream(file, antennas or 1, datatype)]
    if names.has_suffix(file.name, names.META):
        return [sigmf_files.recording_stream(file, find_on_disk, antennas)]
    if names.has_suffix(file.name, names.COLLECTION):
        return sigmf_files.collection_streams(file, find_on_disk)
    return sigmf_files.archive_streams(file.name, antennas)


def _locate_all(paths: list[str], datatype: str | None) -> list[File]:
    """The file to open for each name. A recording's meta and data names together count once."""
    real = [os.path.realpath(path) if "\0" not in path else path for path in paths]
    for path, place in zip(paths, real):
        if real.count(place) > 1:
            raise UraError(f"{path} is given twice")
    files = (_locate(path, datatype) for path in paths)
    return list({os.path.abspath(file.name): file for file in files}.values())


def _locate(path: str, datatype: str | None) -> File:
    if names.has_suffix(path, names.DATA) and datatype is None:
        if meta := find_on_disk(names.base_name(path) + names.META):
            return meta
        disk_file(path)
        raise UraError(
            f"{path} has no {names.META} file beside it; "
            "to read it as raw samples, give --datatype and --antennas"
        )
    if not os.path.isfile(path):
        for suffix in _DESCRIBED:
            if file := find_on_disk(path + suffix):
                return file
    return disk_file(path)
