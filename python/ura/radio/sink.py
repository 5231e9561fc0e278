"""Samples to a radio's channels, as timed bursts or as a continuous stream."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ura.air.faults import Fault, Warn
from ura.dsp.front_end import BackEnd
from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.numerics.samples import complex_rows
from ura.radio.backlog import Backlog
from ura.radio.settings import Settings
from ura.radio.stream import USUAL_BUFFER, Stream
from ura.radio.tuning import optional

MAX_REPORTS = 1000
"""Status reports read at a time. A failing driver may never run out of them."""
WRITE_SECONDS = 1.0
"""How long a write may block. Few then time out, which not every driver does cleanly."""
WRITE_SAMPLES = 1 << 17
POLL_SECONDS = 0.005
CLOCK_POLLS = 40
"""A clock that has not moved in so many stands still. Some move only with each packet."""
WAKING_SECONDS = 0.02
"""Of silence after a rest, in which the transmitter's oscillator settles."""
CLOSING_SECONDS = 0.5
"""How long closing waits for the last sample, beyond the time at which it is due."""
STILL_NS = 100
"""Less than any clock moves between two polls."""
LARGEST = 2047 / 2048
"""A 12-bit converter has no level for 1, and some drivers let it wrap round."""


@dataclass
class _Write:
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
        clock_runs: Whether the radio's clock was seen to run. `start` finds that out.
    """

    _undrained = False

    def __init__(self, settings: Settings, warn: Warn | None = None) -> None:
        settings.check_transmit()
        super().__init__(settings, transmit=True, warn=warn)
        self.bursts = self.late = self.underflows = 0
        self.start_ns: int | None = None
        self.clock_runs = False
        self._back_end = BackEnd(
            settings.channels, self.radio_rate, settings.sample_rate, settings.width, settings.shift
        )
        self._backlog = Backlog(self.radio_rate, self._buffer)
        self._pending: deque[_Write] = deque()
        self._active = self._in_burst = self._skipping = self._rested = False
        self._reports = True
        self._length = 0  # Of the burst so far. This and the next two count the radio's samples.
        self._queued = 0
        self._unbroken = 0  # Taken since the radio was last free to run empty.
        self._seen_ns = self._ahead_ns = 0
        self._start_on_wall, self._sent = 0.0, False
        self._origin_ns: int | None = None  # Of a stream that stands in for timed bursts.
        if self.radio_rate > self._quirks.steady_rate and self._buffer <= USUAL_BUFFER:
            self._warn_once(
                "unsteady",
                f"at {self.radio_rate / 1e6:g} MS/s this driver's small buffer may run empty, "
                "which breaks bursts and is never reported: lower the shift or the radio's rate, "
                f"to stay within {self._quirks.steady_rate / 1e6:g} MS/s",
            )

    @property
    def backlog(self) -> float:
        """Seconds that the radio may still need for the untimed samples that it has taken."""
        return self._backlog.seconds() if self.start_ns is None else 0.0

    def start(self) -> None:
        """Turn the stream on. From then until `rest`, some radios leak their carrier."""
        if not self._active:
            with self._driver("cannot transmit"):
                if self._stream is None:
                    self._make_stream()
                code = self._device.activateStream(self._stream)
            if code:
                raise self._failed(code)
            self._active = True
            self.clock_runs = self.abilities.clock and self._clock_moves()

    def write(self, samples: ArrayLike, time_ns: int | None = None, last: bool = True) -> None:
        """Like `submit`, but wait until the radio has taken the samples."""
        self.submit(samples, time_ns, last)
        self.wait()

    def submit(self, samples: ArrayLike, time_ns: int | None = None, last: bool = True) -> None:
        """Queue a burst, or a part of one, for `flush`.

        Args:
            samples: (channels, n) complex, full scale 1.
            time_ns: The radio's time for the first sample of a burst. None: as soon as it can.
                If the radio's clock stands still, timed bursts go as one stream, as far apart as
                their times say.
            last: Whether the burst ends with these samples. A continuous stream never does.
        """
        block = self._checked(samples)
        self.start()
        if not self._in_burst:
            self._begin(time_ns)
        self._in_burst, self._undrained = not last, True
        self.bursts += last
        if self._skipping:
            return
        self._queue_signal(self._back_end.push(block))
        if last:
            self._queue_signal(self._back_end.finish())
            if self._origin_ns is None:
                self._queue_end()

    def submit_silence(self, count: int) -> None:
        """Queue `count` zeros within a burst or stream. They cost no memory and no filtering."""
        self.submit(self._silence(0), last=False)
        if not self._skipping:
            self._queue_signal(self._back_end.finish())
            self._queue(self._silence(self._back_end.gap(count) or 0))

    def end_burst(self) -> None:
        """Queue the end of the burst or stream that is under way, if one is."""
        if self._in_burst:
            self.submit(self._silence(0))

    def flush(self) -> bool:
        """Hand queued samples to the radio. False if it is full; then call again.

        Raises:
            UraError: The radio has failed, or has taken nothing for `settings.timeout`. Waiting
                for a burst's time on a running clock does not count.
        """
        # A radio with no clock knows nothing of bursts, and reports each pause as an underflow.
        flowing = self.clock_runs or self._unbroken >= self._buffer
        deadline = time.monotonic() + WRITE_SECONDS
        with self._driver("stopped transmitting"):
            while self._pending:
                if time.monotonic() > deadline:  # Let the caller see whether to stop.
                    return False
                if not self._offer(self._pending[0]):
                    early = self.start_ns is not None and self.now_ns() < self.start_ns
                    if not (early and self._clock_has_moved()):
                        self._timed_out()
                    return False
                self._silent_since = None
            self._read_reports(flowing)
        return True

    def wait(self, stopped: Callable[[], bool] = lambda: False) -> bool:
        """Flush until the radio has taken everything, or return False once `stopped()`."""
        while not self.flush():
            if stopped():
                return False
        return True

    def drain(self, stopped: Callable[[], bool] = lambda: False) -> None:
        """End the burst, and wait until it is on the air."""
        self.end_burst()
        self._undrained = False
        self._end_stand_in()
        if not self.wait(stopped):
            return
        while self._is_sending() and not stopped():
            time.sleep(POLL_SECONDS)
        self.flush()

    def close(self, wait: bool = True) -> None:
        """Let go of the radio. Unless `drain` was called last, first `wait` for what it holds."""
        try:
            if wait and self._undrained and self._device is not None:
                due = self._start_on_wall + self._length / self.radio_rate
                queued = sum(each.samples.shape[1] for each in self._pending) / self.radio_rate
                deadline = max(due, time.monotonic() + self.backlog + queued) + CLOSING_SECONDS
                self.drain(lambda: time.monotonic() > deadline)
        except UraError as error:
            self._warner(Fault.of(error, "the last samples were not sent"))
        finally:
            super().close()

    def __exit__(self, failure: object, *details: object) -> None:
        self.close(wait=failure is None)

    def rest(self) -> None:
        """Turn off a transmitter that leaks its carrier, if it has nothing left to send.

        This does not wait, so call it now and then in a pause. The next samples turn it on again.
        """
        if self._quirks.leaks and not (self._in_burst or self._pending or self.backlog):
            self._close_stream()
            self._active, self._rested = False, True
            self._backlog = Backlog(self.radio_rate, self._buffer)

    def _is_sending(self) -> bool:
        if self.start_ns is None:
            return self.backlog > 0
        length_ns = round((self._length - 1) / self.radio_rate * 1e9)
        if self._sent or self.now_ns() >= self.start_ns + length_ns:
            self._sent = True
            return False
        if not self._clock_moves():  # Some stop when the same radio's receiver is closed.
            return time.monotonic() < self._start_on_wall + length_ns * 1e-9
        if not self._clock_has_moved():
            self._timed_out()
        return True

    def _clock_moves(self) -> bool:
        first = optional(self._device.getHardwareTime)
        for _ in range(0 if first is None else CLOCK_POLLS):
            if optional(self._device.getHardwareTime, otherwise=first) > first:
                return True
            time.sleep(POLL_SECONDS)
        return False

    def _clock_has_moved(self) -> bool:
        before, self._seen_ns = self._seen_ns, self.now_ns()
        moved = abs(self._seen_ns - before) > STILL_NS
        if moved:
            self._silent_since = None
        return moved

    def _checked(self, samples: ArrayLike) -> ComplexArray:
        """A private copy that stays within full scale."""
        block = np.array(samples, np.complex64, order="C", ndmin=2)
        parts = complex_rows(block, self.settings.channels).view(np.float32)
        if not (np.abs(parts) <= 1).all():
            self._warn_once(
                "range", "samples to transmit are past full scale or not finite, and were limited"
            )
            np.clip(np.nan_to_num(parts, copy=False), -1, 1, out=parts)
        return block

    def _begin(self, time_ns: int | None) -> None:
        """Start a burst: at the radio's nearest sample, or not at all if it is late already."""
        if time_ns is None:
            self._end_stand_in()
            self._ahead_ns, first = 0, 0.0
        elif not self.abilities.clock:
            raise self.abilities.refusal("the radio has no clock, so it cannot send a timed burst")
        else:
            self._ahead_ns = time_ns - self._earliest_ns(time_ns)
            period_ns = 10**9 / Fraction(self.radio_rate)
            on_tick = time_ns if self._back_end.idle else round(time_ns / period_ns) * period_ns
            first = float(on_tick - time_ns) * 1e-9 * self.settings.sample_rate
            time_ns = round(on_tick)
        # Some radios send a late burst at once, on top of whatever is on the air.
        self._skipping = self._ahead_ns < 0
        if self._skipping:
            self._count_late()
            return
        self.start_ns, self._length = time_ns if self.clock_runs else None, 0
        self._start_on_wall, self._sent = time.monotonic() + self._ahead_ns * 1e-9, False
        self._back_end.reset(first)
        if self._rested:
            self._rested = False
            self._queue(self._silence(round(WAKING_SECONDS * self.radio_rate)))
        if self._origin_ns is not None:
            self._queue(self._silence(round(self._ahead_ns * 1e-9 * self.radio_rate)))

    def _earliest_ns(self, time_ns: int) -> int:
        """The present: by the radio's clock, or by a count of samples if that stands still."""
        if self.clock_runs:
            return self.now_ns()
        queued_ns = round(self._queued / self.radio_rate * 1e9)
        if self._origin_ns is None:
            self._origin_ns = time_ns - queued_ns
            self._warn_once(
                "still",
                "the radio's clock stands still: timed bursts keep their spacing, not their times",
            )
        return self._origin_ns + queued_ns

    def _end_stand_in(self) -> None:
        if self._origin_ns is not None:
            self._origin_ns = None
            self._queue_end()

    def _silence(self, count: int) -> ComplexArray:
        return np.broadcast_to(np.complex64(0), (self.settings.channels, count))

    def _queue_signal(self, samples: ComplexArray) -> None:
        parts = np.ascontiguousarray(samples).view(np.float32)
        self._queue(np.clip(parts, -LARGEST, LARGEST).view(np.complex64))

    def _queue(self, samples: ComplexArray) -> None:
        if count := samples.shape[1]:
            # The time goes with the first samples that there are, which may be in a later part.
            self._pending.append(_Write(samples, None if self._length else self.start_ns, False))
            self._length += count
            self._queued += count

    def _queue_end(self) -> None:
        """Mark the last sample. A radio with no clock may send only whole buffers: fill one."""
        if not self.clock_runs:
            self._queue(self._silence(-self._queued % self._buffer))
        if not self._pending or self._pending[-1].last:
            self._queue(self._silence(1 if self.clock_runs else self._buffer))  # It needs a sample.
        self._pending[-1].last = True

    def _offer(self, piece: _Write) -> bool:
        """Write once. Return whether the radio took anything."""
        api, taken = self._api, self._write(piece)
        if taken == api.SOAPY_SDR_TIME_ERROR:
            self._count_late()
            while self._pending and not self._pending.popleft().last:
                pass
            self._skipping = self._skipping or not self._pending
            return True
        if taken == api.SOAPY_SDR_UNDERFLOW:
            self._count_underflow()
        elif taken == api.SOAPY_SDR_TIMEOUT and self._quirks.torn_writes:
            piece.samples, piece.time_ns = self._silence(1), None
            self._warn_once("torn", "a write timed out, and the rest of its burst was dropped")
        elif taken < 0 and taken != api.SOAPY_SDR_TIMEOUT:
            raise self._failed(taken)
        elif taken > 0:
            self._backlog.add(taken)
            self._unbroken += taken
            piece.samples, piece.time_ns = piece.samples[:, taken:], None
            if not piece.samples.size and self._pending.popleft().last:
                self._unbroken = 0
        return taken > 0

    def _write(self, piece: _Write) -> int:
        api, samples = self._api, piece.samples[:, :WRITE_SAMPLES]
        rows, count = [np.ascontiguousarray(row) for row in samples], samples.shape[1]
        flags = api.SOAPY_SDR_END_BURST if piece.last and count == piece.samples.shape[1] else 0
        if piece.time_ns is not None:
            flags |= api.SOAPY_SDR_HAS_TIME
        seconds = min(WRITE_SECONDS, self.settings.timeout)
        if self._quirks.torn_writes:  # There is room by the burst's time, unless the radio is gone.
            seconds = self.settings.timeout + max(self._ahead_ns, 0) * 1e-9
        result = self._device.writeStream(
            self._stream, rows, count, flags, piece.time_ns or 0, round(seconds * 1e6)
        )
        return int(result.ret)

    def _read_reports(self, flowing: bool) -> None:
        """UHD reports each packet of a late burst, so reports that come together count once."""
        api, codes = self._api, set()
        for _ in range(MAX_REPORTS if self._reports and self._active else 0):
            status = optional(self._device.readStreamStatus, self._stream, 0)
            self._reports = status is not None and status.ret != api.SOAPY_SDR_NOT_SUPPORTED
            if not self._reports or status.ret == api.SOAPY_SDR_TIMEOUT:
                break
            codes.add(status.ret)
        if api.SOAPY_SDR_TIME_ERROR in codes:
            self._count_late()
        if api.SOAPY_SDR_UNDERFLOW in codes and flowing:
            self._count_underflow()

    def _count_late(self) -> None:
        self.late += 1
        self._warn_once(
            "late",
            "late burst: it reached the radio after its time, and was not sent. "
            "Allow more lead time, or free the processor",
        )

    def _count_underflow(self) -> None:
        self.underflows += 1
        self._warn_once(
            "underflow",
            "underflow: the radio ran out of samples to send. "
            "Lower the sample rate, or free the processor or the bus",
        )
