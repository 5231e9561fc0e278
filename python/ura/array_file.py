"""One array of numbers from a NumPy or MATLAB file. Nothing in the file is ever unpickled."""

import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ura.errors import UraError

SUFFIXES = (".npy", ".npz", ".mat")

_HDF5_MARK = b"\x89HDF"
_MATLAB_HEADER_BYTES = 512


@dataclass(frozen=True)
class _Entry:
    """An array in a file, described before it is read."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[], NDArray[Any]]


def read_array(path: str | os.PathLike[str], name: str | None = None) -> NDArray[Any]:
    """Read an array from a .npy, .npz or .mat file, recognised by its content.

    A .npy file is mapped, not loaded, so the result may be read-only. MATLAB arrays have the shape
    that MATLAB shows.

    Args:
        name: The array to read. With None: the file's only complex array that is no scalar, or
            else its only array.
    """
    file = Path(path).expanduser()
    try:
        with _open(file) as entries:
            chosen = _choose(file, entries, name)
            if chosen.dtype.kind not in "iufc":
                raise UraError(f"{file} holds {chosen.dtype} values, not an array of numbers")
            return chosen.read()
    except (UraError, MemoryError):
        raise
    except Exception as error:
        # A damaged file surfaces as almost any exception from zlib, zipfile, SciPy or NumPy.
        if isinstance(error, OSError) and error.strerror and error.filename:
            raise UraError(f"cannot read {file}: {error.strerror}") from None
        raise UraError(f"{file} is damaged or cut short: {error}") from None


def _choose(file: Path, entries: dict[str, _Entry], name: str | None) -> _Entry:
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
def _open(file: Path) -> Iterator[dict[str, _Entry]]:
    with file.open("rb") as stream:
        head = stream.read(_MATLAB_HEADER_BYTES + len(_HDF5_MARK))
    if not head:
        raise UraError(f"{file} is empty")
    if head.startswith(npy.MAGIC_PREFIX):
        with file.open("rb") as stream:
            yield {"": _npy_entry(stream, partial(np.load, file, "r", allow_pickle=False))}
    elif head.startswith(b"PK"):
        with zipfile.ZipFile(file) as archive:
            yield dict(_npz_entries(archive))
    elif head[_MATLAB_HEADER_BYTES:] == _HDF5_MARK or head.startswith(_HDF5_MARK):
        with _open_hdf5(file) as root:
            yield dict(_hdf5_entries(root))
    elif head.startswith(b"# Created by Octave"):
        raise UraError(f"{file} is in Octave's text format; save it again with -v7")
    elif head.startswith(b"MATLAB") or (file.suffix.lower() == ".mat" and 0 in head[:4]):
        yield dict(_matlab_entries(file))
    else:
        raise UraError(f"{file} is not a NumPy (.npy, .npz) or MATLAB (.mat) file")


def _npy_entry(stream: Any, read: Callable[[], Any]) -> _Entry:
    first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    return _Entry(shape, dtype, read)


def _npz_entries(archive: zipfile.ZipFile) -> Iterator[tuple[str, _Entry]]:
    def read(member: str) -> NDArray[Any]:
        with archive.open(member) as stream:
            return npy.read_array(stream, allow_pickle=False)

    for member in archive.namelist():
        if member.endswith(".npy"):
            with archive.open(member) as stream:
                yield member.removesuffix(".npy"), _npy_entry(stream, partial(read, member))


def _matlab_entries(file: Path) -> Iterator[tuple[str, _Entry]]:
    from scipy.io import loadmat

    def walk(name: str, value: Any) -> Iterator[tuple[str, _Entry]]:
        if not isinstance(value, np.ndarray):
            return
        if value.dtype.names and value.size == 1:
            for field in value.dtype.names:
                yield from walk(f"{name}.{field}", value[field].item())
        elif value.dtype.kind in "iufc":
            yield name, _Entry(value.shape, value.dtype, lambda: value)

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


def _hdf5_entries(root: Any) -> Iterator[tuple[str, _Entry]]:
    """MATLAB 7.3 stores the axes in reverse, and a complex number as a pair of fields."""

    def read(dataset: Any, dtype: np.dtype[Any]) -> NDArray[Any]:
        stored = dataset[()]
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
            entry = _Entry(dataset.shape[::-1], dtype, partial(read, dataset, dtype))
            yield name.replace("/", "."), entry
