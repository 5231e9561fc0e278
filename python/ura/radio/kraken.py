"""The KrakenSDR, through its server Heimdall, which aligns the five tuners.

A frame of 42 MB takes most of its own duration to cross a gigabit link, and the server drops the
frames that are not fetched in time. So the next one comes in while the caller works on the last.
"""

import struct
import time
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain, islice

import numpy as np

from ura import limits
from ura.air.faults import Warn, named
from ura.dsp.front_end import check_tuning
from ura.errors import UraError, about
from ura.numerics.arrays import ComplexArray
from ura.parallel.pool import Prefetch
from ura.radio import servers
from ura.radio.base import READ_SECONDS, WAIT_SECONDS, Chunk, Delivery, RadioAbsent
from ura.radio.kraken_header import DATA, HEADER_BYTES, TRACKING, Header, parse_header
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
WAITING_FRAMES = 4
"""Frames kept for a caller that is held up: 1.7 s as a rule. Past this the server skips some."""
FAREWELL_SECONDS = 1.5
"""Time for a frame that was asked for to arrive. Heimdall can die writing to a closed socket."""
_SERVER_BUFFERS = 2
_COMMAND_BYTES = 128
_ADVICE = "Heimdall must be running, with out_data_iface_type = eth and no other client"
_PORTS = {"port": 5000, "control_port": 5001}

_Frame = tuple[Header, ComplexArray, float]
"""With its (channels, length) samples, and when it began to arrive: just after the last of them."""


class KrakenSource(Delivery):
    """Like `ura.radio.Source`, for the device "driver=kraken,host=H,port=5000,control_port=5001".

    Making one connects, tunes, and waits until the server has calibrated itself. Only the
    server's own configuration file sets `radio_rate`.
    """

    def __init__(self, settings: Settings, warn: Warn | None = None) -> None:
        super().__init__(settings, warn)
        self._rest = np.zeros((settings.channels, 0), np.complex64)
        self._arrived = 0.0
        self._lost: int | None = 0
        self._last: Header | None = None
        self._starved, self._calibrated = 0.0, False
        host, port, control_port = check_settings(settings)
        self._name = name = f"the KrakenSDR's server at {host}:{port}"
        timeout = settings.timeout
        with ExitStack() as stack:  # Say goodbye on both ports, so that it takes the next client.
            data = servers.Connection(name, (host, port), timeout, _ADVICE, " on its data port")
            stack.callback(data.close, b"q")
            first = _skip_leftovers(frames := _download(data))
            self._frames = Prefetch(chain(first, frames), WAITING_FRAMES)
            stack.callback(self._frames.close, min(FAREWELL_SECONDS, timeout))
            self._tuners = min(first[0][0].channels, limits.MAX_KRAKEN_CHANNELS - 1) or CHANNELS
            self.settings = settings.with_channels_up_to(self._tuners)
            address, role = (host, control_port), " on its control port"
            self._control = servers.Connection(name, address, timeout, _ADVICE, role)
            stack.callback(self._control.close, b"EXIT".ljust(_COMMAND_BYTES, b"\0"))
            self._command(b"INIT")
            self._apply("frequency", self.settings)
            self._apply("gain", self.settings)
            while not self._rest.size:
                self._fetch()
            self._closing = stack.pop_all()

    def read_raw(self) -> Chunk | None:
        """The server's next samples, or None if none came within a tenth of a second."""
        if not self._rest.size:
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
            self._command(b"FREQ" + struct.pack("<Q", round(settings.tuning)))
        elif settings.gain is not None:
            self._command(b"GAIN" + struct.pack("<I", _gain_step(settings.gain)) * self._tuners)

    def _command(self, command: bytes) -> None:
        self._control.send(command.ljust(_COMMAND_BYTES, b"\0"))
        if (answer := bytes(self._control.receive(4))) != b"FNSD":
            raise UraError(
                f"{self._name} answered a command with {answer!r}, not b'FNSD': check control_port"
            )
        self._control.receive(_COMMAND_BYTES - len(answer))

    def _fetch(self) -> None:
        """Wait a little for a frame, and keep its samples if they are the antennas'."""
        began = time.monotonic()
        if frame := self._frames.get(WAIT_SECONDS):
            header, samples, self._arrived = frame
            if self._admit(header):
                self._rest, self._starved = samples[: self.settings.channels], 0.0
                return
        self._starved += time.monotonic() - began
        self._check_patience()

    def _admit(self, header: Header) -> bool:
        """Whether a frame holds the antennas' signal. Note the gap before it, and its faults."""
        previous = self._last if self._last and self._is_signal(self._last) else None
        self._last = header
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
        if previous:
            self._count_skipped(previous, header)
        self._warn_of_overdrive(header)
        return True

    def _is_signal(self, header: Header) -> bool:
        has_data = header.kind == DATA and header.length > 0
        return has_data and self._is_tuned(header) and self._calibrated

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
        wanted, name = self.settings, self._name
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
        overdriven = np.array([header.overdriven >> n & 1 for n in range(self.settings.channels)])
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
        raise RadioAbsent(f"{self._name} has given no signal for {patience:g} s: {cause}")


def check_settings(settings: Settings) -> tuple[str, int, int]:
    """The server's host and ports, or an error for what it cannot do. Nothing is contacted."""
    host = servers.check_arguments(settings, _PORTS)
    limits.real_number("the KrakenSDR's frequency (Hz)", settings.tuning, *TUNER_HERTZ)
    if settings.gain is not None:
        _gain_step(settings.gain)
    port, control_port = (servers.whole_argument(settings, *each) for each in _PORTS.items())
    return host, port, control_port


def _download(server: servers.Connection) -> Iterator[_Frame]:
    server.send(b"streaming")
    while True:
        data = server.receive(HEADER_BYTES)
        with about(server.name):
            header, arrival = parse_header(data), time.time()
        samples = np.frombuffer(server.receive(header.payload_bytes), "<c8")
        yield header, samples.reshape(header.channels, header.length), arrival
        server.send(b"IQDownload")


def _skip_leftovers(frames: Iterator[_Frame]) -> list[_Frame]:
    """The first frames, less any from before a gap: those that the last client left behind."""
    first = list(islice(frames, _SERVER_BUFFERS + 1))
    unbroken = (first[-1][0].number - first[0][0].number) % 2**32 == _SERVER_BUFFERS
    return first if unbroken else first[-1:]


def _gain_step(gain: float) -> int:
    # The top step is 49.6 dB, which people round to 50.
    tenths = 10 * limits.real_number("the KrakenSDR's gain (dB)", gain, 0, 50)
    return min(TUNER_GAINS, key=lambda step: abs(step - tenths))
