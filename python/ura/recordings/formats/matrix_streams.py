"""NumPy and MATLAB arrays as streams."""

import math

import numpy as np

from ura import limits
from ura.errors import UraError, reading
from ura.files.numpy_matlab import SUFFIXES, find_array
from ura.numerics.arrays import ComplexArray
from ura.recordings.storage.datatypes import DEFAULT, parse_datatype
from ura.recordings.storage.folders import File
from ura.recordings.storage.streams import Span, Stream

ARRAY_MARKS = (b"\x93NUMPY", b"MATLAB ", b"\x89HDF")


def is_saved_array(file: File) -> bool:
    """Whether the name or the content is that of a NumPy or MATLAB file."""
    return file.name.lower().endswith(SUFFIXES) or file.read(0, 8).startswith(ARRAY_MARKS)


def array_stream(file: File, variable: str | None, antennas: int | None, frame: int) -> Stream:
    """The complex array in a file. `antennas`, or else the `frame` length, tells its axes apart."""
    array = find_array(file.name, variable)
    if array.dtype.kind != "c":
        raise UraError(f"{file.name}: the samples are real; gr-ura needs complex (I/Q) samples")
    axis = _time_axis(file.name, array.shape, antennas, frame)
    length = array.shape[axis]
    total = length * array.shape[0] if axis == 2 else length

    def read(start: int, count: int) -> ComplexArray:
        with reading(file.name), np.errstate(over="ignore"):
            if axis == 2:
                frames = array.read((slice(start // length, math.ceil((start + count) / length)),))
                samples = np.hstack(list(frames))[:, start % length :][:, :count]
            else:
                window = (slice(None),) * axis + (slice(start, start + count),)
                samples = np.moveaxis(array.read(window), axis, -1)
            return samples.reshape(-1, count).astype(np.complex64)

    antennas = math.prod(array.shape) // total
    return Stream(file.name, antennas, parse_datatype(DEFAULT), spans=[Span(0, total, read)])


def _time_axis(name: str, shape: tuple[int, ...], antennas: int | None, frame: int) -> int:
    if not 1 <= len(shape) <= 3 or min(shape) < 1 or (len(shape) == 3 and shape[2] % frame):
        raise UraError(
            f"{name} has shape {shape}; expected (antennas, samples), (samples, antennas) "
            f"or (frames, antennas, {frame})"
        )
    if len(shape) != 2:
        return len(shape) - 1
    if shape[0] != shape[1] and antennas in shape:
        return 1 - shape.index(antennas)
    if min(shape) >= frame and max(shape) <= limits.MAX_ANTENNAS:
        if shape[0] == shape[1] == antennas:
            return 1
        raise UraError(
            f"{name} has shape {shape}, and either axis could be the antennas; "
            "give their number with --antennas"
        )
    return int(shape[1] >= shape[0])
