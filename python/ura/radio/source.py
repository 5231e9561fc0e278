"""Samples from a radio's channels, with their time, and with every gap marked."""

from dataclasses import dataclass

import numpy as np

from ura.numerics.arrays import ComplexArray
from ura.radio.resampler import Resampler
from ura.radio.settings import Settings
from ura.radio.stream import WAIT_US, Stream, Warn

READ_SECONDS = 0.01
"""Long enough to make Python's cost per read small, and short against a beacon's period."""
START_DELAY_NS = 100_000_000
JITTER_SAMPLES = 2
"""Drivers round their timestamps. A real loss is at least a packet long."""
MAX_GAP_SECONDS = 60.0
"""A timestamp that jumps further was set, or is wrong."""


@dataclass(frozen=True, eq=False)
class Chunk:
    """The samples of one read.

    Attributes:
        samples: (channels, n) complex64, full scale 1.
        time_ns: The radio's time at the first sample, or None if it gives none that can be used.
        lost: Samples missing just before these: 0, their number, or None if it is unknown.
    """

    samples: ComplexArray
    time_ns: int | None
    lost: int | None


class Source(Stream):
    """The receiving side of a radio. It starts to stream at the first `read`.

    Attributes:
        overflows: How many gaps the stream has had.
    """

    def __init__(self, settings: Settings, warn: Warn | None = None) -> None:
        super().__init__(settings, transmit=False, warn=warn)
        self.overflows = 0
        self._size = max(1, round(READ_SECONDS * self.radio_rate))
        self._active = False
        self._overflowed = False
        self._expected_ns: int | None = None
        self._lost: int | None = 0
        self._resampler = self._new_resampler()

    def read(self) -> Chunk | None:
        """The next samples, or None if none came within a tenth of a second.

        Raises:
            UraError: The radio has failed, or has been silent for `settings.timeout`.
        """
        api = self._api
        buffer = np.empty((self.settings.channels, self._size), np.complex64)
        with self._driver("stopped receiving"):
            if not self._active:
                self._activate()
            result = self._device.readStream(self._stream, buffer, self._size, timeoutUs=WAIT_US)
        if result.ret <= 0:
            if result.ret in (api.SOAPY_SDR_OVERFLOW, api.SOAPY_SDR_CORRUPTION):
                self._overflowed = True
            elif result.ret not in (0, api.SOAPY_SDR_TIMEOUT):
                raise self._failed(result.ret)
            self._timed_out()
            return None
        self._silent_since = None
        stamped = result.flags & api.SOAPY_SDR_HAS_TIME
        time_ns = self._follow(int(result.timeNs) if stamped else None, result.ret)
        self._overflowed = bool(result.flags & api.SOAPY_SDR_END_ABRUPT)
        return self._deliver(buffer[:, : result.ret], time_ns)

    def _activate(self) -> None:
        api = self._api
        code = api.SOAPY_SDR_NOT_SUPPORTED
        if self.has_clock and self.settings.channels > 1:
            # UHD puts channels in step only if they are told to start at a time.
            start = self.now_ns() + START_DELAY_NS
            code = self._device.activateStream(self._stream, api.SOAPY_SDR_HAS_TIME, start)
        if code == api.SOAPY_SDR_NOT_SUPPORTED:
            code = self._device.activateStream(self._stream)
        if code:
            raise self._failed(code)
        self._active = True

    def _follow(self, time_ns: int | None, count: int) -> int | None:
        """Note any gap before `count` samples read at `time_ns`. Return that time if sound."""
        jump = 0.0
        if time_ns is not None and self._expected_ns is not None:
            jump = (time_ns - self._expected_ns) * 1e-9
        known = self._expected_ns if time_ns is None else time_ns
        self._expected_ns = None if known is None else known + round(count / self.radio_rate * 1e9)

        if abs(jump) * self.radio_rate > JITTER_SAMPLES:
            self._gap(jump if 0 < jump < MAX_GAP_SECONDS else None)
        elif self._overflowed:
            self._gap(None)
            return None
        return time_ns

    def _gap(self, seconds: float | None) -> None:
        self.overflows += 1
        self._warn_once(
            "overflow",
            "overflow: the radio lost samples, and the frames that they touch are lost. "
            "Lower the sample rate, or free the processor or the bus",
        )
        if seconds is None or self._lost is None:
            self._lost = None
        else:
            held = 0.0 if self._resampler is None else -self._resampler.position / self.radio_rate
            self._lost += round((seconds + held) * self.settings.sample_rate)
        self._resampler = self._new_resampler()

    def _deliver(self, samples: ComplexArray, time_ns: int | None) -> Chunk | None:
        if self._resampler is not None:
            if time_ns is not None:
                time_ns += round(self._resampler.position / self.radio_rate * 1e9)
            samples = self._resampler.push(samples)
            if not samples.size:
                return None
        lost, self._lost = self._lost, 0
        return Chunk(samples, time_ns, lost)

    def _new_resampler(self) -> Resampler | None:
        step = self.radio_rate / self.settings.sample_rate
        return None if step == 1 else Resampler(self.settings.channels, step)
