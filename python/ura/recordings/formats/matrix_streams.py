"""NumPy and MATLAB arrays as streams."""

import math
from contextlib import ExitStack

import numpy as np

from ura import limits
from ura.errors import UraError
from ura.files.numpy_matlab import SUFFIXES, StoredArray, open_array
from ura.numerics.arrays import ComplexArray
from ura.recordings.storage.datatypes import Datatype
from ura.recordings.storage.folders import File
from ura.recordings.storage.streams import Facts, Interleaved, Planar, Segment, Span, Stream

ARRAY_MARKS = (b"\x93NUMPY", b"MATLAB ", b"\x89HDF")


class _Sliced(Stream):
    """An array that is read through the library for its format."""

    def __init__(self, name: str, array: StoredArray, time_axis: int) -> None:
        frames, antennas, length = _sizes(array.shape, time_axis)
        super().__init__(name, antennas, [Span(0, frames * length)], Facts())
        self._array = array
        self._time_axis = time_axis

    def read(self, start: int, count: int) -> ComplexArray:
        if len(self._array.shape) == 3:
            length = self._array.shape[2]
            first, skip = divmod(start, length)
            frames = self._array.read((slice(first, math.ceil((start + count) / length)),))
            samples = np.concatenate(list(frames), axis=1)[:, skip : skip + count]
        else:
            window = (slice(None),) * self._time_axis + (slice(start, start + count),)
            samples = np.moveaxis(self._array.read(window), self._time_axis, -1)
        with np.errstate(over="ignore"):
            return samples.reshape(self.antennas, count).astype(np.complex64)


def is_saved_array(file: File) -> bool:
    """Whether the name or the content is that of a NumPy or MATLAB file."""
    return file.name.lower().endswith(SUFFIXES) or file.head(8).startswith(ARRAY_MARKS)


def array_stream(file: File, variable: str | None, antennas: int | None, frame: int) -> Stream:
    """The complex array in a file. `antennas`, or else the `frame` length, tells its axes apart."""
    with ExitStack() as stack:
        array = stack.enter_context(open_array(file.name, variable))
        if array.dtype.kind != "c":
            raise UraError(
                f"{file.name}: the samples are real ({array.dtype}); "
                "gr-ura needs complex (I/Q) samples"
            )
        time_axis = _time_axis(file.name, array.shape, antennas, frame)
        stream = _in_place(file, array, time_axis) or _Sliced(file.name, array, time_axis)
        stream.resources.push(stack.pop_all())
    return stream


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


def _sizes(shape: tuple[int, ...], time_axis: int) -> tuple[int, int, int]:
    """The shape as (frames, antennas, samples)."""
    frames = shape[0] if len(shape) == 3 else 1
    return frames, math.prod(shape) // (frames * shape[time_axis]), shape[time_axis]


def _in_place(file: File, array: StoredArray, time_axis: int) -> Stream | None:
    """Read a .npy file piece by piece: a memory map would keep all that it has touched."""
    if array.byte is None or (array.fortran_order and len(array.shape) == 3):
        return None
    datatype = Datatype(str(array.dtype), np.empty(0, array.dtype).real.dtype)
    frames, antennas, length = _sizes(array.shape, time_axis)
    missing = max(math.prod(array.shape) - (file.size - array.byte) // datatype.size, 0)
    if antennas == frames == 1 or (time_axis == 0) != array.fortran_order:
        segment = Segment(0, length + (-missing // antennas), array.byte)
        return Interleaved(file, datatype, antennas, [segment], Facts(from_array=True))
    if missing >= length:
        raise UraError(f"{file.name} is cut short: {missing:,} of its samples are missing")
    stream = Planar(file, datatype, (frames, antennas, length), array.byte)
    stream.spans = [Span(0, frames * length - missing)]
    return stream
