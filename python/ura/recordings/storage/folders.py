"""Files looked up by name, on disk or inside an archive. Nothing is ever unpacked to disk."""

import os
import posixpath
import stat
import tarfile
import zipfile
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, partial
from itertools import accumulate, islice
from typing import IO, Any

from ura import limits
from ura.errors import UraError, reading


@dataclass(frozen=True)
class File:
    """Bytes that can be read at any place. `fetch` takes a first byte and a count."""

    name: str
    size: int
    fetch: Callable[[int, int], bytes]

    def read(self, start: int, count: int) -> bytes:
        """So many bytes from `start` on, or all that the file has there."""
        with reading(self.name):
            return self.fetch(start, min(count, self.size - start)) if start < self.size else b""


Find = Callable[[str], File | None]
"""Looks a file up by its path."""


def disk_file(path: str) -> File:
    """A file on disk. It is open only during a read, so a recording may have thousands."""

    def fetch(start: int, count: int) -> bytes:
        with open(place, "rb") as handle:
            return _read_at(handle, start, count)

    with reading(path):
        status, place = os.stat(path), os.path.abspath(path)
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
        raise UraError(f"{path} is {kind}, not a file")
    return File(path, status.st_size, fetch)


def find_on_disk(path: str) -> File | None:
    """The file of that name, or the only one whose name differs from it in letter case alone."""
    if os.path.isfile(path):
        return disk_file(path)
    folder, name = os.path.split(path)
    try:
        alike = [entry for entry in os.listdir(folder or ".") if entry.lower() == name.lower()]
    except (OSError, ValueError):
        return None
    return disk_file(os.path.join(folder, alike[0])) if len(alike) == 1 else None


def spliced(name: str, files: Sequence[File], firsts: Sequence[int], sizes: Sequence[int]) -> File:
    """The file that holds, for each i in turn, `sizes[i]` bytes of `files[i]` from `firsts[i]`."""
    edges = array("q", accumulate(sizes, initial=0))

    def fetch(start: int, count: int) -> bytes:
        parts = []
        for piece in range(bisect_right(edges, start) - 1, bisect_left(edges, start + count)):
            first, stop = max(start, edges[piece]), min(start + count, edges[piece + 1])
            parts.append(files[piece].read(firsts[piece] + first - edges[piece], stop - first))
        return b"".join(parts)

    return File(name, edges[-1], fetch)


def archive_files(path: str, stack: ExitStack) -> dict[str, File]:
    """The plain files in a tar or zip archive, by their paths in lower case. Links are left out.

    Args:
        stack: Closes them.
    """

    def file_of(name: str, size: int, opener: Callable[[], Any]) -> File:
        handle = cache(lambda: stack.enter_context(opener()))
        inner = posixpath.normpath(name).lstrip("/")
        return File(f"{path}/{inner}", size, lambda start, count: _read_at(handle(), start, count))

    listing = _zip_members if disk_file(path).read(0, 4) == b"PK\x03\x04" else _tar_members
    with reading(path):
        members = list(islice(listing(path, stack), most := limits.MAX_ARCHIVE_MEMBERS))
    if len(members) == most:
        raise UraError(f"{path} is past the limit of {most} files in an archive")
    # macOS adds a "._" twin of each file.
    files = [file_of(*each) for each in members if each and "/._" not in f"/{each[0]}"]
    return {file.name.lower(): file for file in files}


_Member = tuple[str, int, Callable[[], Any]] | None
"""A plain file's name, size and opener, or None for anything else."""


def _tar_members(path: str, stack: ExitStack) -> Iterator[_Member]:
    # Each member gets a handle of its own, so a compressed archive is only ever read forwards.
    def open_member(member: tarfile.TarInfo) -> Any:
        return stack.enter_context(tarfile.open(path)).extractfile(member)

    if not tarfile.is_tarfile(path):
        raise UraError(f"{path} is not a SigMF archive: it is neither a tar nor a zip file")
    with tarfile.open(path) as archive:
        for each in archive:
            yield (each.name, each.size, partial(open_member, each)) if each.isreg() else None


def _zip_members(path: str, stack: ExitStack) -> Iterator[_Member]:
    archive = stack.enter_context(zipfile.ZipFile(path))
    return ((m.filename, m.file_size, partial(archive.open, m)) for m in archive.infolist())


def _read_at(handle: IO[bytes], start: int, count: int) -> bytes:
    handle.seek(start)
    return handle.read(count)
