"""Pieces of files, read as one file."""

from array import array
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import accumulate
from typing import IO, cast

from ura.recordings.storage.folders import File


def spliced(name: str, files: Sequence[File], firsts: Sequence[int], sizes: Sequence[int]) -> File:
    """The file that holds, for each i in turn, `sizes[i]` bytes of `files[i]` from `firsts[i]`."""
    starts = array("q", accumulate(sizes, initial=0))

    def open_pieces(stack: ExitStack) -> IO[bytes]:
        return cast(IO[bytes], _Pieces(files, firsts, starts, stack.enter_context(ExitStack())))

    return File(name, starts[-1], open_pieces)


class _Pieces:
    """`seek` and `read`, with one file open at a time."""

    def __init__(
        self, files: Sequence[File], firsts: Sequence[int], starts: Sequence[int], stack: ExitStack
    ) -> None:
        self._files, self._firsts, self._starts, self._stack = files, firsts, starts, stack
        self._open: tuple[File, IO[bytes]] | None = None
        self._position = 0

    def seek(self, position: int) -> None:
        self._position = position

    def read(self, count: int) -> bytes:
        parts, stop = [], min(self._position + count, self._starts[-1])
        while self._position < stop:
            piece = bisect_right(self._starts, self._position) - 1
            handle = self._handle(self._files[piece])
            handle.seek(self._firsts[piece] + self._position - self._starts[piece])
            parts.append(handle.read(min(stop, self._starts[piece + 1]) - self._position))
            if not parts[-1]:
                break
            self._position += len(parts[-1])
        return b"".join(parts)

    def _handle(self, file: File) -> IO[bytes]:
        if self._open is None or self._open[0] is not file:
            self._stack.close()
            self._open = file, file.open(self._stack)
        return self._open[1]
