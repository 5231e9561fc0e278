"""Samples to a radio's channels, as timed bursts or as a continuous stream."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.radio.resampler import Resampler
from ura.radio.settings import Settings
from ura.radio.stream import WAIT_US, Stream, Warn

MAX_REPORTS = 1000
"""Status reports read at a time. A failing driver may never run out of them."""
UNTIMED_DRAIN_SECONDS = 0.1
"""What a radio's buffers hold, roughly. With no time on a burst, its end cannot be known."""


@dataclass
class _Piece:
    samples: ComplexArray
    time_ns: int | None
    last: bool


class Sink(Stream):
    """The transmitting side of a radio. Its settings must give a gain.

    Attributes:
        bursts: Bursts handed over so far, late ones included.
        late: Bursts that missed their time, and were not sent.
        underflows: Times that the radio ran out of samples within a burst or stream.
        start_ns: The time of the latest burst, if it had one.
    """

    def __init__(self, settings: Settings, warn: Warn | None = None) -> None:
        settings.check_transmit()
        super().__init__(settings, transmit=True, warn=warn)
        self.bursts = self.late = self.underflows = 0
        self._pending: deque[_Piece] = deque()
        self._active = self._in_burst = self._skipping = False
        self._reports = True
        self._resampler: Resampler | None = None
        self.start_ns: int | None = None
        self._length = self._seen_ns = 0

    def start(self) -> None:
        """Turn the stream on. Nothing is radiated until there are samples."""
        if not self._active:
            with self._driver("cannot transmit"):
                code = self._device.activateStream(self._stream)
            if code:
                raise self._failed(code)
            self._active = True

    def write(self, samples: ArrayLike, time_ns: int | None = None, last: bool = True) -> None:
        """Like `submit`, but wait until the radio has taken the samples."""
        self.submit(samples, time_ns, last)
        self.wait()

    def submit(self, samples: ArrayLike, time_ns: int | None = None, last: bool = True) -> None:
        """Queue a burst, or a part of one, for `flush`.

        Args:
            samples: (channels, n) complex, full scale 1.
            time_ns: The radio's time for the first sample of a burst. None: as soon as it can.
            last: Whether the burst ends with these samples. A continuous stream never does.
        """
        block = self._checked(samples)
        self.start()
        if not self._in_burst:
            self._begin(time_ns)
        self._in_burst = not last
        self.bursts += last
        if self._skipping:
            return
        if self._resampler is not None:
            block = self._resampler.push(block)
            if last:
                block = np.concatenate([block, self._resampler.finish()], axis=1)
        if last and not block.size:
            block = np.zeros((len(block), 1), np.complex64)  # drivers ignore an empty write
        if block.size:
            # The time goes with the first samples that there are, which may be in a later part.
            self._pending.append(_Piece(block, None if self._length else self.start_ns, last))
            self._length += block.shape[1]

    def end_burst(self) -> None:
        """Queue the end of the burst or stream that is under way, if one is."""
        if self._in_burst:
            self.submit(np.zeros((self.settings.channels, 0), np.complex64))

    def flush(self) -> bool:
        """Hand queued samples to the radio. False if it is full; then call again.

        Raises:
            UraError: The radio has failed, or has taken nothing for `settings.timeout`. Waiting
                for a burst's time on a running clock does not count.
        """
        with self._driver("stopped transmitting"):
            while self._pending:
                if not self._offer(self._pending[0]):
                    if not self._awaits_its_time():
                        self._timed_out()
                    return False
                self._silent_since = None
            self._read_reports()
        return True

    def wait(self, stopped: Callable[[], bool] = lambda: False) -> bool:
        """Flush until the radio has taken everything, or return False once `stopped()`."""
        while not self.flush():
            if stopped():
                return False
        return True

    def drain(self, stopped: Callable[[], bool] = lambda: False) -> None:
        """End the burst and wait until it is on the air, since closing would cut it off."""
        self.end_burst()
        if not self.wait(stopped):
            return
        if self.start_ns is not None:
            end_ns = self.start_ns + round((self._length - 1) / self.radio_rate * 1e9)
            while self.now_ns() < end_ns and not stopped():
                time.sleep(0.005)
                if not self._clock_has_moved():
                    self._timed_out()
        elif self._length:
            time.sleep(UNTIMED_DRAIN_SECONDS)
        self.flush()

    def _count_late(self) -> None:
        self.late += 1
        self._warn_once(
            "late",
            "late burst: it reached the radio after its time, and was not sent. "
            "Allow more lead time, or free the processor",
        )

    def _awaits_its_time(self) -> bool:
        if self.start_ns is None:
            return False
        return self.now_ns() < self.start_ns and self._clock_has_moved()

    def _clock_has_moved(self) -> bool:
        before, self._seen_ns = self._seen_ns, self.now_ns()
        if self._seen_ns != before:
            self._silent_since = None
        return self._seen_ns != before

    def _checked(self, samples: ArrayLike) -> ComplexArray:
        """A private copy that the driver can read, and that stays within full scale."""
        block = np.array(samples, np.complex64, order="C", ndmin=2)
        if block.ndim != 2 or len(block) != self.settings.channels:
            raise UraError(
                f"samples must have shape ({self.settings.channels}, n), not {block.shape}"
            )
        parts = block.view(np.float32)
        if not (np.abs(parts) <= 1).all():
            self._warn_once(
                "range", "samples to transmit are past full scale or not finite, and were limited"
            )
            np.clip(np.nan_to_num(parts, copy=False), -1, 1, out=parts)
        return block

    def _begin(self, time_ns: int | None) -> None:
        """Start a burst: at the radio's nearest sample, or not at all if it is late already."""
        if time_ns is not None and not self.has_clock:
            raise UraError("the radio has no clock, so it cannot send a timed burst")
        # Some radios send a late burst at once, on top of whatever is on the air.
        self._skipping = time_ns is not None and time_ns < self.now_ns()
        if self._skipping:
            self._count_late()
            return
        step, first = self.settings.sample_rate / self.radio_rate, 0.0
        if step != 1 and time_ns is not None:
            period_ns = 10**9 / Fraction(self.radio_rate)
            tick_ns = round(round(time_ns / period_ns) * period_ns)
            first, time_ns = (tick_ns - time_ns) * 1e-9 * self.settings.sample_rate, tick_ns
        self._resampler = None if step == 1 else Resampler(self.settings.channels, step, first)
        self.start_ns, self._length = time_ns, 0

    def _offer(self, piece: _Piece) -> bool:
        """Write once. Return whether the radio took anything."""
        api, count = self._api, piece.samples.shape[1]
        flags = api.SOAPY_SDR_END_BURST if piece.last else 0
        if piece.time_ns is not None:
            flags |= api.SOAPY_SDR_HAS_TIME
        taken = self._device.writeStream(
            self._stream, piece.samples, count, flags, piece.time_ns or 0, WAIT_US
        ).ret
        if taken == api.SOAPY_SDR_TIME_ERROR:
            self._count_late()
            while self._pending and not self._pending.popleft().last:
                pass
            self._skipping = self._skipping or not self._pending
            return True
        if taken == api.SOAPY_SDR_UNDERFLOW:
            self._count_underflow()
        elif taken < 0 and taken != api.SOAPY_SDR_TIMEOUT:
            raise self._failed(taken)
        elif taken == count:
            self._pending.popleft()
        elif taken > 0:
            piece.samples, piece.time_ns = piece.samples[:, taken:], None
        return bool(taken > 0)

    def _read_reports(self) -> None:
        """UHD reports each packet of a late burst, so reports that come together count once."""
        api, codes = self._api, set()
        for _ in range(MAX_REPORTS if self._reports and self._active else 0):
            code = self._device.readStreamStatus(self._stream, timeoutUs=0).ret
            self._reports = code != api.SOAPY_SDR_NOT_SUPPORTED
            if code == api.SOAPY_SDR_TIMEOUT or not self._reports:
                break
            codes.add(code)
        if api.SOAPY_SDR_TIME_ERROR in codes:
            self._count_late()
        if api.SOAPY_SDR_UNDERFLOW in codes:
            self._count_underflow()

    def _count_underflow(self) -> None:
        self.underflows += 1
        self._warn_once(
            "underflow",
            "underflow: the radio ran out of samples to send. "
            "Lower the sample rate, or free the processor or the bus",
        )
