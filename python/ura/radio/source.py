"""Samples from a radio's channels, with their time, and with every gap marked."""

import time

import numpy as np

from ura.air.faults import Warn
from ura.errors import UraError
from ura.radio.base import READ_SECONDS, WAIT_SECONDS, Chunk, Delivery
from ura.radio.settings import Settings
from ura.radio.stream import Stream
from ura.radio.timestamps import Arrivals, Timestamps
from ura.radio.tuning import optional

WAITED_SECONDS = 0.002
"""A read that takes longer found the driver's buffers empty."""
START_DELAYS_NS = (100_000_000, 400_000_000, 1_600_000_000)
"""How far ahead a timed start is set, at each try."""


class Source(Stream, Delivery):
    """The receiving side of a radio. It starts to stream at `start`, or at the first `read`."""

    def __init__(self, settings: Settings, warn: Warn | None = None) -> None:
        super().__init__(settings, transmit=False, warn=warn)
        self._size = max(2, round(READ_SECONDS * self.radio_rate))
        self._timestamps = Timestamps(self.radio_rate, self._buffer)
        self._arrivals = Arrivals(self.radio_rate)
        self._active = self._overflowed = self._awaits_start = False
        self._start_delays = iter(START_DELAYS_NS)
        self._failure: UraError | None = None
        self._pieces: list[Chunk] = []
        self._held = self._reads = 0

    def start(self) -> None:
        """Turn the stream on."""
        if self._active:
            return
        with self._driver("cannot receive"):
            self._awaits_start = self._start_in_step()
            if not self._awaits_start and (code := self._device.activateStream(self._stream)):
                raise self._failed(code)
        self._active = True

    def read_raw(self) -> Chunk | None:
        """Like `read`, but at `radio_rate` and around the radio's own centre.

        It joins a driver's short reads into one. The first is held back until its timestamps
        have been put to the test.
        """
        self.start()
        while self._held < self._size or self._timestamps.on_trial:
            trusted = self._timestamps.trusted
            try:
                piece = self._read_piece()
            except UraError as error:
                if not self._pieces:
                    raise
                self._failure = error  # The samples before it come first.
                break
            if piece is None:
                return None if self._timestamps.on_trial else self._release()
            ended = self._release(trusted) if piece.lost != 0 else None
            self._pieces.append(piece)
            self._held += piece.samples.shape[1]
            if ended:
                return ended
        return self._release()

    def _start_in_step(self) -> bool:
        """UHD puts channels in step only if they are told to start at a time."""
        if not self.abilities.clock or self.settings.channels == 1:
            return False
        now = optional(self._device.getHardwareTime)
        if now is None or (delay := next(self._start_delays, None)) is None:
            return False
        timed = self._api.SOAPY_SDR_HAS_TIME, now + delay
        return bool(optional(self._device.activateStream, self._stream, *timed) == 0)

    def _read_piece(self) -> Chunk | None:
        """One read of the driver."""
        if self._failure is not None:
            raise self._failure
        api = self._api
        # The first is short, so that even the first chunk has two timestamps to compare.
        count = self._size - self._held % self._size if self._reads else self._size // 2
        buffer = np.empty((self.settings.channels, count), np.complex64)
        began = time.monotonic()
        with self._driver("stopped receiving"):
            result = self._device.readStream(
                self._stream, buffer, count, timeoutUs=round(WAIT_SECONDS * 1e6)
            )
            if result.ret <= 0:
                self._bear(result.ret)
                return None
        self._silent_since, self._awaits_start = None, False
        self._reads += 1
        time_ns = int(result.timeNs) if result.flags & api.SOAPY_SDR_HAS_TIME else None
        lost = self._timestamps.follow(time_ns, result.ret, self._overflowed)
        arrival = self._arrivals.stamp(result.ret, lost, time.monotonic() - began > WAITED_SECONDS)
        if lost != 0:
            self._count_overflow()
        if lost is None and self._timestamps.run > result.ret:
            time_ns = None  # It goes on as if nothing were lost.
        self._overflowed = bool(result.flags & api.SOAPY_SDR_END_ABRUPT)
        return Chunk(buffer[:, : result.ret], time_ns, lost, arrival)

    def _bear(self, code: int) -> None:
        """Go on after a read that gave no samples, if the radio can."""
        api = self._api
        if code in (api.SOAPY_SDR_OVERFLOW, api.SOAPY_SDR_CORRUPTION):
            self._overflowed = True
        elif self._awaits_start and code in (api.SOAPY_SDR_TIME_ERROR, api.SOAPY_SDR_STREAM_ERROR):
            self._active = False  # The start came too late. SoapyUHD says so by the latter.
            self.start()
        elif code not in (0, api.SOAPY_SDR_TIMEOUT):
            raise self._failed(code)
        self._timed_out()

    def _release(self, timed: bool | None = None) -> Chunk | None:
        """The pieces so far as one chunk, with its time if the clock ran true all through it."""
        if not self._pieces:
            return None
        if timed is None:
            timed = self._timestamps.trusted and self._timestamps.run >= self._held
        first, *rest = self._pieces
        samples = np.hstack([piece.samples for piece in self._pieces]) if rest else first.samples
        arrival = self._pieces[-1].arrival
        self._pieces, self._held = [], 0
        return Chunk(samples, first.time_ns if timed else None, first.lost, arrival)

    def _count_overflow(self) -> None:
        self.overflows += 1
        self._warn_once(
            "overflow",
            "overflow: the radio lost samples, and the frames that they touch are lost. "
            "Lower the sample rate, or free the processor or the bus",
        )
