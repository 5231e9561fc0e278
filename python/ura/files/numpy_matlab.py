"""One array of numbers from a NumPy or MATLAB file. Nothing in the file is ever unpickled."""

import math
import zipfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ura import limits
from ura.errors import UraError, reading
from ura.files.textfile import PathLike

SUFFIXES = (".npy", ".npz", ".mat")

Window = tuple[slice, ...]

_HDF5_MARK = b"\x89HDF"
_MATLAB_HEADER_BYTES = 512


class StoredArray(NamedTuple):
    """An array in a file, described before it is read. MATLAB's have the shape that it shows.

    Attributes:
        read: Takes a slice for each leading axis, and returns that part.
        cut_short: A .npy file ends early. `shape` has lost its last frames, or the end of its
            longer axis.
    """

    shape: tuple[int, ...]
    dtype: "np.dtype[Any]"
    read: Callable[[Window], NDArray[Any]]
    cut_short: bool = False


_Entries = Iterator[tuple[str, StoredArray]]


def read_array(path: PathLike, name: str | None = None) -> NDArray[Any]:
    """The whole of the array that `find_array` finds."""
    with reading(path):
        if (array := find_array(path, name)).cut_short:
            raise EOFError("its last values are missing")
        return array.read(())


def find_array(path: PathLike, name: str | None = None) -> StoredArray:
    """An array of a .npy, .npz or .mat file, recognised by its content.

    Args:
        name: The array to read. With None: the file's only complex array that is no scalar, or
            else its only array.
    """
    with reading(file := Path(path).expanduser()):
        array = _choose(file, dict(_entries(file)), name)
    if array.dtype.kind not in "iufc":
        raise UraError(f"{file} holds {array.dtype} values, not an array of numbers")
    return array


def _choose(file: Path, entries: dict[str, StoredArray], name: str | None) -> StoredArray:
    listing = ", ".join(f"{key} {entry.shape}" for key, entry in entries.items())
    if name is not None and list(entries) != [""]:
        if name not in entries:
            raise UraError(f"{file} holds no array named {name!r}, only {listing or 'other data'}")
        return entries[name]
    likely = [e for e in entries.values() if e.dtype.kind == "c" and max(e.shape, default=1) > 1]
    if len(candidates := likely or list(entries.values())) == 1:
        return candidates[0]
    if not likely:
        raise UraError(f"{file} holds no complex array, only {listing or 'other data'}")
    raise UraError(f"{file} holds several complex arrays; name the one to read: {listing}")


def _entries(file: Path) -> _Entries:
    with file.open("rb") as stream:
        head = stream.read(_MATLAB_HEADER_BYTES + len(_HDF5_MARK))
    if not head:
        raise UraError(f"{file} is empty")
    if head.startswith(npy.MAGIC_PREFIX):
        return _npy_entries(file)
    if head.startswith(b"PK"):
        return _npz_entries(file)
    if head[_MATLAB_HEADER_BYTES:] == _HDF5_MARK or head.startswith(_HDF5_MARK):
        return _hdf5_entries(file)
    if head.startswith(b"# Created by Octave"):
        raise UraError(f"{file} is in Octave's text format; save it again with -v7")
    if head.startswith(b"MATLAB") or (file.suffix.lower() == ".mat" and 0 in head[:4]):
        return _matlab_entries(file)
    raise UraError(f"{file} is not a NumPy (.npy, .npz) or MATLAB (.mat) file")


def _npy_header(stream: Any) -> Any:
    first_version = npy.read_magic(stream) == (1, 0)
    return (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(stream)


def _npy_entries(file: Path) -> _Entries:
    def read(window: Window) -> NDArray[Any]:
        # A map that stayed open would keep all that it has touched in memory.
        return np.ndarray(shape, dtype, np.memmap(place, mode="r"), byte, strides)[window].copy("K")

    with open(place := file.absolute(), "rb") as stream:
        (shape, by_column, dtype), byte = _npy_header(stream), stream.tell()
    faster = [shape[:axis] if by_column else shape[axis + 1 :] for axis in range(len(shape))]
    strides = [dtype.itemsize * math.prod(axes) for axes in faster]
    missing = byte + dtype.itemsize * math.prod(shape) - file.stat().st_size
    if shape and missing > 0 and dtype.kind == "c":
        axis = int(len(shape) == 2 and shape[1] >= shape[0])
        if (kept := shape[axis] + -missing // strides[axis]) < 1:
            raise EOFError(f"{missing:,} of its bytes are missing")
        shape = (*shape[:axis], kept, *shape[axis + 1 :])
    yield "", StoredArray(shape, dtype, read, missing > 0)


def _npz_entries(file: Path) -> _Entries:
    @cache
    def load(member: str, shape: tuple[int, ...]) -> Any:
        _check_loadable(file, shape)
        with np.load(file, allow_pickle=False) as arrays:
            return arrays[member]

    def read(member: str, shape: tuple[int, ...], window: Window) -> NDArray[Any]:
        return load(member, shape)[window]

    with zipfile.ZipFile(file) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            shape, _, dtype = _npy_header(archive.open(member))
            yield member[:-4], StoredArray(shape, dtype, partial(read, member, shape))


def _check_loadable(file: Path, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > limits.MAX_LOADED_VALUES:
        raise UraError(
            f"{file} holds an array of shape {shape}, past the limit of {limits.MAX_LOADED_VALUES} "
            "values for its format; save it as .npy, or from MATLAB with -v7.3"
        )


def _matlab_entries(file: Path) -> _Entries:
    from scipy.io import loadmat, whosmat

    def walk(name: str, value: Any) -> _Entries:
        if not isinstance(value, np.ndarray) or name.startswith("__"):
            return
        if value.dtype.names and value.size == 1:
            for field in value.dtype.names:
                yield from walk(f"{name}.{field}", value[field].item())
        elif value.dtype.kind in "iufc":
            yield name, StoredArray(value.shape, value.dtype, value.__getitem__)

    for _, shape, kind in whosmat(str(file), appendmat=False):
        if kind != "sparse":
            _check_loadable(file, shape)
    for name, value in loadmat(str(file), appendmat=False).items():
        yield from walk(name, value)


def _hdf5_entries(file: Path) -> _Entries:
    """MATLAB 7.3 stores the axes in reverse, and a complex number as a pair of fields."""
    try:
        import h5py
    except ImportError:
        raise UraError(
            f"{file} is a MATLAB 7.3 file: install the h5py package, or save it again with -v7"
        ) from None

    def read(dataset: Any, window: Window) -> NDArray[Any]:
        stored = dataset[(..., *reversed(window))].T
        return stored["real"] + 1j * stored["imag"] if stored.dtype.names else stored

    root, names = h5py.File(file, "r"), list[str]()  # It closes with the last of its data sets.
    root.visit(names.append)
    for name in (name for name in names if name[0] != "#"):
        # External and virtual data sets would read other files than the one asked for.
        if isinstance(data := root[name], h5py.Dataset) and not (data.external or data.is_virtual):
            dtype = np.dtype(complex) if data.dtype.names == ("real", "imag") else data.dtype
            yield name.replace("/", "."), StoredArray(data.shape[::-1], dtype, partial(read, data))
