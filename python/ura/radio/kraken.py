"""The KrakenSDR, through its server Heimdall, which aligns the five tuners."""

import struct
import time

import numpy as np

from ura import limits
from ura.air.faults import Warn, named
from ura.dsp.front_end import check_tuning
from ura.errors import UraError
from ura.radio import servers
from ura.radio.base import READ_SECONDS, WAIT_SECONDS, RadioAbsent
from ura.radio.delivery import Chunk, Delivery
from ura.radio.kraken_header import DATA, TRACKING, Header
from ura.radio.kraken_link import Address, Link
from ura.radio.settings import Settings

CHANNELS = 5
TUNER_HERTZ = (24e6, 1766e6)
TUNER_GAINS = (
    *(0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254),
    *(280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496),
)
"""The R820T's steps, in tenths of a dB. The server ignores any other value."""
CALIBRATION_TIMEOUTS = 6
"""Calibrating may take this many times `settings.timeout`: a minute by default."""
MAX_MISTUNING_HZ = 100
_SERVER_BUFFERS = 2
_PORTS = {"port": 5000, "control_port": 5001}


class KrakenSource(Delivery):
    """Like `ura.radio.Source`, for the device "driver=kraken,host=H,port=5000,control_port=5001".

    Making one connects, tunes, and waits until the server has calibrated itself. Only the
    server's own configuration file sets `radio_rate`.
    """

    def __init__(self, settings: Settings, warn: Warn | None = None) -> None:
        super().__init__(settings, warn)
        self._rest = np.zeros((settings.channels, 0), np.complex64)
        self._arrived = 0.0  # The server sends a frame once it has its last sample.
        self._lost: int | None = 0
        self._last: Header | None = None
        self._failure: UraError | None = None
        self._starved, self._calibrated, self._closed = 0.0, False, False
        self._link = Link(check_settings(settings), settings.timeout)
        try:
            self._start()
        except BaseException:
            self.close()
            raise

    def read_raw(self) -> Chunk | None:
        """The server's next samples, or None if none came within a tenth of a second."""
        self._fetch()
        if not self._rest.size:
            return None
        count = max(round(READ_SECONDS * self.radio_rate), 1)
        samples, self._rest = self._rest[:, :count].copy(), self._rest[:, count:]
        lost, self._lost = self._lost, 0
        return Chunk(samples, None, lost, self._arrived - self._rest.shape[1] / self.radio_rate)

    def _apply(self, name: str, settings: Settings) -> None:
        check_settings(settings)
        if name == "frequency":
            self.settings, self._calibrated = settings, False  # It calibrates after each tuning.
            self._link.command(b"FREQ", struct.pack("<Q", round(settings.tuning)))
        elif settings.gain is not None:
            self._link.command(b"GAIN", struct.pack("<I", _gain_step(settings.gain)) * self._tuners)

    def close(self) -> None:
        """Leave the server ready for its next client."""
        if not self._closed:
            self._closed = True
            self._link.close()

    def _start(self) -> None:
        link = self._link
        self._skip_leftovers()
        first = link.frames[0].header
        self._tuners = min(first.channels, limits.MAX_KRAKEN_CHANNELS - 1) or CHANNELS
        self.settings = self.settings.with_channels_up_to(self._tuners)
        link.command(b"INIT")
        for name in ("frequency", "gain"):
            self._apply(name, self.settings)
        while not self._rest.size or (link.busy and self._failure is None):
            self._fetch(wait=True)

    def _skip_leftovers(self) -> None:
        """The server fills its buffers when a client leaves, and drops every frame after those."""
        frames = self._link.frames
        while len(frames) <= _SERVER_BUFFERS:
            self._link.poll(WAIT_SECONDS)
        first, fresh = frames[0].header, frames[_SERVER_BUFFERS].header
        if (fresh.number - first.number) % 2**32 != _SERVER_BUFFERS:
            for _ in range(_SERVER_BUFFERS):
                frames.popleft()

    def _fetch(self, wait: bool = False) -> None:
        """Keep the link moving, and refill `_rest`. A failure waits for the samples before it."""
        began, link = time.monotonic(), self._link
        if self._failure is None:
            idle = wait or not (self._rest.size or link.frames)
            try:
                link.poll(WAIT_SECONDS if idle else 0)
            except UraError as error:
                self._failure = error
        while link.frames and not self._rest.size:
            header, samples, self._arrived = link.frames.popleft()
            if self._admit(header):
                self._rest, self._starved = samples[: self.settings.channels], 0.0
        if not self._rest.size:
            if self._failure is not None:
                raise self._failure
            self._starved += time.monotonic() - began
            self._check_patience()

    def _admit(self, header: Header) -> bool:
        """Whether a frame holds the antennas' signal. Note the gap before it, and its faults."""
        last, self._last = self._last, header
        follows_signal = last is not None and self._is_signal(last)
        self._watch_alignment(header)
        if not self._is_signal(header):
            if header.kind != DATA:
                self._warn_once(
                    "calibration",
                    "the KrakenSDR is calibrating itself, and hears nothing until it has finished",
                )
            self._lost = None if self.radio_rate else 0
            return False
        self._check_format(header)
        if last is not None and follows_signal:
            self._count_skipped(last, header)
        self._warn_of_overdrive(header)
        return True

    def _is_signal(self, header: Header) -> bool:
        return (
            header.kind == DATA
            and header.length > 0
            and self._is_tuned(header)
            and self._calibrated
        )

    def _is_tuned(self, header: Header) -> bool:
        return abs(header.frequency - self.settings.tuning) <= MAX_MISTUNING_HZ

    def _watch_alignment(self, header: Header) -> None:
        """After tuning, the server sends a few frames that are not aligned, and then calibrates."""
        aligned = bool(header.delay_aligned and header.phase_aligned)
        if not header.length or not self._is_tuned(header):
            return
        if not self._calibrated:
            self._calibrated = aligned and header.kind == DATA
            return
        # By default it checks itself only on its noise source, and mends a drift in phase there.
        failed_check = header.state == TRACKING and not header.delay_aligned
        if failed_check or (header.kind == DATA and not aligned):
            what = "phase" if header.delay_aligned else "delay"
            self._warn_once(
                f"{what} alignment",
                f"the KrakenSDR has lost the alignment of its channels in {what}: wait for it to "
                "calibrate, or check its power supply and restart the server",
            )

    def _check_format(self, header: Header) -> None:
        wanted, name = self.settings, self._link.name
        if header.channels < wanted.channels:
            raise UraError(f"{name} has {header.channels} channels, not {wanted.channels}")
        expected = self.radio_rate or wanted.radio_rate or header.rate
        if header.rate != expected:
            raise UraError(
                f"{name} sends {header.rate:,} samples/s, not {expected:,.10g}: only its "
                "daq_chain_config.ini sets the rate"
            )
        if not self.radio_rate:
            check_tuning(header.rate, wanted.sample_rate, wanted.width, wanted.shift)
            self.radio_rate = float(header.rate)

    def _count_skipped(self, last: Header, header: Header) -> None:
        skipped = (header.number - last.number - 1) % 2**32
        if not skipped:
            return
        self._lost = skipped * header.length if skipped < 2**31 and self._lost == 0 else None
        self.overflows += 1
        self._warn_once(
            "overflow",
            "overflow: the KrakenSDR's server skipped frames that were not fetched in time. "
            "Use a gigabit cable, free the processor, or raise the server's decimation_ratio",
        )

    def _warn_of_overdrive(self, header: Header) -> None:
        overdriven = (
            header.overdriven >> np.arange(self.settings.channels, dtype=np.int64)
        ) % 2 > 0
        if overdriven.any():
            self._warn_once(
                "clipping",
                f"the KrakenSDR reports overdrive on {named(overdriven)}: lower the receive gain "
                "or the transmit power",
            )

    def _check_patience(self) -> None:
        patience, last = CALIBRATION_TIMEOUTS * self.settings.timeout, self._last
        if self._starved <= patience or last is None:
            return
        if last.length and not self._is_tuned(last):
            cause = f"it stays at {last.frequency:,} Hz, not {self.settings.tuning:,.0f} Hz"
        else:
            cause = "it does not finish calibrating; check its power supply"
        raise RadioAbsent(f"{self._link.name} has given no signal for {patience:g} s: {cause}")


def check_settings(settings: Settings) -> Address:
    """The server's address, or an error for what a KrakenSDR cannot do. Nothing is contacted."""
    host = servers.check_arguments(settings, _PORTS)
    limits.real_number("the KrakenSDR's frequency (Hz)", settings.tuning, *TUNER_HERTZ)
    if settings.gain is not None:
        _gain_step(settings.gain)
    return Address(host, *(servers.whole_argument(settings, *port) for port in _PORTS.items()))


def _gain_step(gain: float) -> int:
    # The top step is 49.6 dB, which people round to 50.
    tenths = 10 * limits.real_number("the KrakenSDR's gain (dB)", gain, 0, 50)
    return min(TUNER_GAINS, key=lambda step: abs(step - tenths))
