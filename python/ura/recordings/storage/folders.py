"""Files looked up by name, on disk or inside an archive. Nothing is ever unpacked to disk."""

import lzma
import os
import posixpath
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

from ura import limits
from ura.errors import UraError

_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)


@dataclass(frozen=True)
class File:
    """A file that can be opened. `open` takes the stack that will close it."""

    name: str
    size: int
    open: Callable[[ExitStack], IO[bytes]]

    def head(self, count: int) -> bytes:
        """The first `count` bytes, or all of a shorter file."""
        with reading(self.name), ExitStack() as stack:
            return self.open(stack).read(min(count, self.size))


Find = Callable[[str], File | None]
"""Looks a file up by its path."""


@contextmanager
def reading(name: object) -> Iterator[None]:
    """Turn whatever a missing or damaged file raises into our own error."""
    try:
        yield
    except UraError:
        raise
    except OSError as error:
        raise UraError(f"cannot read {name}: {error.strerror or error}") from None
    except (*_DAMAGE, ValueError, RuntimeError, OverflowError) as error:
        raise UraError(f"{name} is damaged or cut short: {error}") from None


def disk_file(path: str) -> File:
    """A file on disk."""
    with reading(path):
        status = os.stat(path)
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
        raise UraError(f"{path} is {kind}, not a file")
    return File(path, status.st_size, lambda stack: stack.enter_context(open(path, "rb")))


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


def archive_files(path: str) -> dict[str, File]:
    """The plain files in a tar or zip archive, by their paths in lower case. Links are left out."""
    is_zip = disk_file(path).head(4) == b"PK\x03\x04"
    with reading(path):
        members = list(
            islice(_zip_members(path) if is_zip else _tar_members(path), limits.MAX_ARCHIVE_MEMBERS)
        )
    if len(members) == limits.MAX_ARCHIVE_MEMBERS:
        raise UraError(
            f"{path} is past the limit of {limits.MAX_ARCHIVE_MEMBERS} files in an archive"
        )
    files = {}
    for name, size, opener in members:
        inner = posixpath.normpath(name).lstrip("/")
        # macOS adds a "._" twin of each file.
        if opener is not None and not Path(inner).name.startswith("._"):
            files[f"{path}/{inner}".lower()] = File(f"{path}/{inner}", size, opener)
    return files


_Member = tuple[str, int, Callable[[ExitStack], IO[bytes]] | None]


def _tar_members(path: str) -> Iterator[_Member]:
    # Each member gets a handle of its own, so a compressed archive is only ever read forwards.
    def open_member(member: tarfile.TarInfo, stack: ExitStack) -> IO[bytes]:
        stream = stack.enter_context(tarfile.open(path)).extractfile(member)  # noqa: SIM115
        assert stream is not None
        return stream

    if not tarfile.is_tarfile(path):
        raise UraError(f"{path} is not a SigMF archive: it is neither a tar nor a zip file")
    with tarfile.open(path) as archive:
        for member in archive:
            yield member.name, member.size, partial(open_member, member) if member.isreg() else None


def _zip_members(path: str) -> Iterator[_Member]:
    def open_member(name: str, stack: ExitStack) -> IO[bytes]:
        return stack.enter_context(stack.enter_context(zipfile.ZipFile(path)).open(name))

    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            opener = None if member.is_dir() else partial(open_member, member.filename)
            yield member.filename, member.file_size, opener
