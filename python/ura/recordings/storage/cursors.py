"""The bytes of a file or a pipe, read forwards only, so that one header parser serves both."""

import contextlib
import os
import select
import stat
import sys
import time

from ura.errors import UraError, reading
from ura.recordings.storage.folders import File

STANDARD_STREAM = "-"
_PIPE_BYTES = 1 << 20
"""Linux's largest pipe for ordinary users: a quarter of a second of an RTL-SDR."""
_AHEAD_BYTES = 16 * _PIPE_BYTES


class Cursor:
    """A place in a file's bytes. Each call gives less than was asked only at the end."""

    def __init__(self, file: File) -> None:
        self.file, self.name, self.position = file, file.name, 0

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, without moving."""
        return self.file.read(self.position, count)

    def skip(self, count: int) -> int:
        """Move on by `count` bytes, and return how many there were."""
        count = min(count, self.file.size - self.position)
        self.position += count
        return count

    def take(self, count: int) -> bytes:
        """The next `count` bytes."""
        data = self.peek(count)
        self.skip(len(data))
        return data


class PipeCursor(Cursor):
    """Likewise in standard input or a FIFO. `peek` and `skip` wait for the writer; `fill` won't.

    Args:
        timeout: Seconds of silence after which a read raises. None: it waits for ever.

    Attributes:
        ended: Whether the writer has closed its end.
        waits: How often it was found empty.
        siblings: Pipes that are read ahead while this one is awaited, since their writer may fill
            each in turn.
    """

    def __init__(self, path: str, timeout: float | None = None) -> None:
        self.name, self.position = "standard input" if path == STANDARD_STREAM else path, 0
        self.ended, self.waits, self._timeout = False, 0, timeout
        self._silent_since: float | None = None
        self.siblings: list[PipeCursor] = []
        self._buffer = bytearray()
        with reading(self.name):
            if path != STANDARD_STREAM:
                # Not waiting here lets one program open several FIFOs in any order.
                self._descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
            elif sys.stdin is None or sys.stdin.isatty():
                raise UraError("standard input is no pipe or file: pipe samples in, or name a file")
            else:
                self._descriptor = os.dup(sys.stdin.fileno())
        with contextlib.suppress(ImportError, AttributeError, OSError):
            import fcntl

            fcntl.fcntl(self._descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    @property
    def waiting(self) -> int:
        """Bytes that can be had at once."""
        return len(self._buffer)

    def fileno(self) -> int:
        """For `select`."""
        return self._descriptor

    def fill(self, seconds: float = 0) -> None:
        """Take in what has been written, and wait up to `seconds` if that is nothing."""
        if self.ended:
            return
        others = [p for p in self.siblings if not p.ended and p.waiting < _AHEAD_BYTES]
        if not select.select([self], [], [], 0)[0]:
            self._note_silence(seconds)
        for pipe in select.select(list({self, *others}), [], [], seconds)[0]:
            with reading(pipe.name), contextlib.suppress(BlockingIOError):
                data = os.read(pipe._descriptor, _PIPE_BYTES)
                pipe._buffer += data
                pipe.ended, pipe._silent_since = not data, None

    def peek(self, count: int) -> bytes:
        while self.waiting < count and not self.ended:
            self.fill(0.1)
        return bytes(self._buffer[:count])

    def skip(self, count: int) -> int:
        first = self.position
        while self.position < first + count and self.peek(1):
            step = min(first + count - self.position, self.waiting)
            del self._buffer[:step]
            self.position += step
        return self.position - first

    def close(self) -> None:
        """Let go of the pipe."""
        os.close(self._descriptor)

    def _note_silence(self, seconds: float) -> None:
        self.waits += seconds > 0
        self._silent_since = self._silent_since or time.monotonic()
        if self._timeout is not None and time.monotonic() > self._silent_since + self._timeout:
            raise UraError(
                f"{self.name} has given nothing for {self._timeout:g} s: check the program that "
                "writes to it"
            )


def is_pipe(path: str) -> bool:
    """Whether a name stands for standard input or a FIFO."""
    try:
        return path == STANDARD_STREAM or stat.S_ISFIFO(os.stat(path).st_mode)
    except (OSError, ValueError):
        return False
