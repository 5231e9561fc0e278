"""Standard output for a receiver, which must go on when nobody reads it."""

import select
import sys
import time
from collections import deque

from ura.errors import UraError
from ura_cli import stopping
from ura_cli.outputs import console

STALL_SECONDS = 3.0
MAX_ROWS = 50_000
"""That wait for the reader of a live run. Later ones are dropped."""


class Spool:
    """Keeps whole rows until their reader has room. It warns if that takes long.

    Args:
        live: Never wait for the reader, but at the end.

    Attributes:
        dropped: Rows that were never printed.
    """

    def __init__(self, live: bool) -> None:
        self._live, self._rows = live, deque[str]()
        self._stalled_at: float | None = None
        self._warned, self.dropped = False, 0

    def write(self, row: str) -> None:
        """Add a row, with its line end."""
        if len(self._rows) < MAX_ROWS or not self._live:
            self._rows.append(row)
        else:
            self.dropped += 1

    def flush(self, wait: bool = False) -> None:
        """Print what the reader has room for, or unless it is live all of it."""
        wait = wait or not self._live
        while self._rows:
            if stopping.wait_to_write(sys.stdout, 0.5 if wait else 0):
                self._stalled_at = None
                self._print_some()
                continue
            self._note_stall()
            if stopping.out_of_patience():
                self.dropped += len(self._rows)
                self._rows.clear()
            if not wait:
                return

    def close(self) -> None:
        """Print the rest, or say how much is lost."""
        self.flush(wait=True)
        if self.dropped:
            rows = console.counted(self.dropped, "row")
            text = f"{rows} not printed, since nobody read standard output"
            if not stopping.out_of_patience():  # After a signal, the status is that signal's.
                raise UraError(text)
            console.warn(text)

    def _print_some(self) -> None:
        """A pipe with any room takes PIPE_BUF bytes at once, and a letter has four at most."""
        text = self._rows.popleft()
        while self._rows and len(text) + len(self._rows[0]) <= select.PIPE_BUF // 4:
            text += self._rows.popleft()
        sys.stdout.write(text)
        sys.stdout.flush()

    def _note_stall(self) -> None:
        self._stalled_at = self._stalled_at or time.monotonic()
        if not self._warned and time.monotonic() > self._stalled_at + STALL_SECONDS:
            self._warned = True
            then = f"up to {MAX_ROWS:,} rows wait for it" if self._live else "decoding waits for it"
            console.warn(f"nobody is reading standard output: {then}")
