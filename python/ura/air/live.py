"""Decoding a radio's frames on another core than the one that synchronises them."""

from concurrent.futures import CancelledError, Future, wait
from functools import partial
from threading import Event
from typing import Any

from ura.air.beacon.synchroniser import Capture
from ura.air.beacon.waveform import Waveform
from ura.codebooks import codebook_for
from ura.frame import Frame
from ura.parallel.local import LocalPool
from ura.parallel.threads import available_cores

_POLL_SECONDS = 0.02


def _prepare(waveform: Waveform) -> None:
    codebook_for(waveform.scheme)


class LiveDecoder:
    """`Waveform.decode`, in a process of its own between `start` and `stop`.

    Synchronising and decoding are both many short NumPy calls. On two threads they fight over
    Python's lock, and together take longer than one after the other.

    Frames are decoded in the caller's thread while the process loads, and after it fails. So are
    all frames if `threads` is 1, or if the detector is the user's own function.
    """

    def __init__(self, waveform: Waveform, cancel: Event, **options: Any) -> None:
        self._waveform, self._cancel, self._options = waveform, cancel, options
        self._pool: LocalPool | None = None
        self._ready: Future[None] = Future()

    def start(self) -> None:
        """Start the process, without waiting for it."""
        threads = self._options.get("threads") or available_cores()
        if threads > 1 and isinstance(self._options.get("detector", ""), str):
            options: dict[str, Any] = self._options | {"threads": threads - 1}
            self._job = partial(self._waveform.decode, **options)
            self._pool = LocalPool(1)
            self._ready = self._pool.submit(_prepare, self._waveform)

    def stop(self) -> None:
        """End the process."""
        pool, self._pool = self._pool, None
        if pool:
            pool.close()

    def decode(self, capture: Capture) -> Frame:
        """Decode one frame. Once `cancel` is set, this raises `CancelledError`."""
        if self._pool and self._ready.done() and not self._ready.exception():
            result = self._pool.submit(self._job, capture)
            while not wait([result], _POLL_SECONDS).done:
                if self._cancel.is_set():
                    raise CancelledError
            if not result.exception():
                return result.result()
            self.stop()
        # Slots on threads would only add to the fight.
        options = self._options | ({"threads": 1} if self._pool else {})
        return self._waveform.decode(capture, cancel=self._cancel, **options)
