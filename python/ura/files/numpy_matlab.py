"""One array of numbers from a NumPy or MATLAB file. Nothing in the file is ever unpickled."""

import math
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ura import limits
from ura.errors import UraError

SUFFIXES = (".npy", ".npz", ".mat")


Window = tuple[slice, ...]

_HDF5_MARK = b"\x89HDF"
_MATLAB_HEADER_BYTES = 512


@dataclass(frozen=True)
class StoredArray:
    """An array in a file, described before it is read.

    Attributes:
        read: Takes a slice for each leading axis, and returns that part.
        byte: Where the numbers start, if the file holds them as they lie in memory.
    """

    shape: tuple[int, ...]
    dtype: "np.dtype[Any]"
    read: Callable[[Window], NDArray[Any]]
    byte: int | None = None
    fortran_order: bool = False


def read_array(path: str | os.PathLike[str], name: str | None = None) -> NDArray[Any]:
    """Read an array from a .npy, .npz or .mat file, recognised by its content.

    A .npy file is mapped, not loaded, so the result may be read-only. MATLAB arrays have the shape
    that MATLAB shows.

    Args:
        name: The array to read. With None: the file's only complex array that is no scalar, or
            else its only array.
    """
    with open_array(path, name) as array:
        return array.read(())


@contextmanager
def open_array(path: str | os.PathLike[str], name: str | None = None) -> Iterator[StoredArray]:
    """The array that `read_array` would read, to be read in parts."""
    file = Path(path).expanduser()

    def read(window: Window) -> NDArray[Any]:
        with _reading(file):
            return chosen.read(window)

    with ExitStack() as stack:
        with _reading(file):
            chosen = _choose(file, stack.enter_context(_open(file)), name)
        if chosen.dtype.kind not in "iufc":
            raise UraError(f"{file} holds {chosen.dtype} values, not an array of numbers")
        yield replace(chosen, read=read)


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    try:
        yield
    except (UraError, MemoryError):
        raise
    except Exception as error:
        # A damaged file surfaces as almost any exception from zlib, zipfile, SciPy or NumPy.
        if isinstance(error, OSError) and error.strerror and error.filename:
            raise UraError(f"cannot read {file}: {error.strerror}") from None
        raise UraError(f"{file} is damaged or cut short: {error}") from None


def _choose(file: Path, entries: dict[str, StoredArray], name: str | None) -> StoredArray:
    listing = ", ".join(f"{key} {entry.shape}" for key, entry in entries.items())
    if not entries:
        raise UraError(f"{file} holds no array of numbers")
    if name is not None and list(entries) != [""]:
        if name not in entries:
            raise UraError(f"{file} holds no array named {name!r}, only {listing}")
        return entries[name]
    likely = [e for e in entries.values() if e.dtype.kind == "c" and max(e.shape, default=1) > 1]
    candidates = likely or list(entries.values())
    if len(candidates) == 1:
        return candidates[0]
    if not likely:
        raise UraError(f"{file} holds no complex array, only {listing}")
    raise UraError(f"{file} holds several complex arrays; name the one to read: {listing}")


@contextmanager
def _open(file: Path) -> Iterator[dict[str, StoredArray]]:
    with file.open("rb") as stream:
        head = stream.read(_MATLAB_HEADER_BYTES + len(_HDF5_MARK))
    if not head:
        raise UraError(f"{file} is empty")
    if head.startswith(npy.MAGIC_PREFIX):
        with file.open("rb") as stream:
            yield {"": _npy_entry(stream, partial(np.load, file, "r", allow_pickle=False))}
    elif head.startswith(b"PK"):
        with zipfile.ZipFile(file) as archive:
            yield dict(_npz_entries(file, archive))
    elif head[_MATLAB_HEADER_BYTES:] == _HDF5_MARK or head.startswith(_HDF5_MARK):
        with _open_hdf5(file) as root:
            yield dict(_hdf5_entries(root))
    elif head.startswith(b"# Created by Octave"):
        raise UraError(f"{file} is in Octave's text format; save it again with -v7")
    elif head.startswith(b"MATLAB") or (file.suffix.lower() == ".mat" and 0 in head[:4]):
        yield dict(_matlab_entries(file))
    else:
        raise UraError(f"{file} is not a NumPy (.npy, .npz) or MATLAB (.mat) file")


def _npy_entry(stream: Any, load: Callable[[], NDArray[Any]]) -> StoredArray:
    first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, fortran_order, dtype = read_header(stream)
    whole = cache(load)
    return StoredArray(shape, dtype, lambda window: whole()[window], stream.tell(), fortran_order)


def _npz_entries(file: Path, archive: zipfile.ZipFile) -> Iterator[tuple[str, StoredArray]]:
    def load(member: str) -> NDArray[Any]:
        _check_loadable(file, entries[member].shape)
        with archive.open(member) as stream:
            return npy.read_array(stream, allow_pickle=False)

    entries = {}
    for member in archive.namelist():
        if member.endswith(".npy"):
            with archive.open(member) as stream:
                entries[member] = _npy_entry(stream, partial(load, member))
            yield member.removesuffix(".npy"), replace(entries[member], byte=None)


def _check_loadable(file: Path, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > limits.MAX_LOADED_VALUES:
        raise UraError(
            f"{file} holds an array of shape {shape}, past the limit of "
            f"{limits.MAX_LOADED_VALUES} values "
            "for its format; save it as .npy, or from MATLAB with -v7.3"
        )


def _matlab_entries(file: Path) -> Iterator[tuple[str, StoredArray]]:
    from scipy.io import loadmat, whosmat

    def walk(name: str, value: Any) -> Iterator[tuple[str, StoredArray]]:
        if not isinstance(value, np.ndarray):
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
        if not name.startswith("__"):
            yield from walk(name, value)


def _open_hdf5(file: Path) -> Any:
    try:
        import h5py
    except ImportError:
        raise UraError(
            f"{file} is a MATLAB 7.3 file, which needs the h5py package; "
            "install that, or save the file again with -v7"
        ) from None
    return h5py.File(file, "r")


def _hdf5_entries(root: Any) -> Iterator[tuple[str, StoredArray]]:
    """MATLAB 7.3 stores the axes in reverse, and a complex number as a pair of fields."""

    def read(dataset: Any, dtype: "np.dtype[Any]", window: Window) -> NDArray[Any]:
        stored = dataset[(..., *reversed(window))]
        if stored.dtype.names:
            stored = stored["real"] + 1j * stored["imag"]
        return np.asarray(stored, dtype).T

    names: list[str] = []
    root.visit(names.append)
    for name in names:
        dataset = root[name]
        # External and virtual data sets would read other files than the one asked for.
        if (
            name[0] == "#"
            or not hasattr(dataset, "dtype")
            or dataset.external
            or dataset.is_virtual
        ):
            continue
        dtype = dataset.dtype
        if dtype.names == ("real", "imag"):
            dtype = np.result_type(dtype["real"], np.complex64)
        if dtype.kind in "iufc":
            entry = StoredArray(dataset.shape[::-1], dtype, partial(read, dataset, dtype))
            yield name.replace("/", "."), entry
