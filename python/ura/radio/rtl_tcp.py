"""An RTL-SDR behind rtl_tcp, as src/rtl_tcp.c of osmocom/rtl-sdr serves it.

The server greets with 12 bytes, and then sends cu8 samples for ever. It answers no command, and
ignores one that its radio refuses, so every value is checked here.
"""

import math
import struct
import time
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from ura import limits
from ura.air.faults import Warn
from ura.dsp.front_end import check_tuning
from ura.errors import UraError
from ura.parallel.pool import Prefetch
from ura.radio import servers
from ura.radio.abilities import Abilities
from ura.radio.base import READ_SECONDS, WAIT_SECONDS, Chunk, Delivery, RadioAbsent
from ura.radio.settings import Settings, pairs
from ura.radio.timestamps import SLOWEST_CRYSTAL
from ura.radio.tuning import choose_rate

PORT = 1234
RATES = [(225_001.0, 300e3), (900_001.0, 3.2e6)]
TUNER_HERTZ = (500e3, 2.2e9)
"""What one tuner or another covers."""
MAX_LAG_SECONDS = 5.0
"""The server drops samples, and tells nobody, once 500 buffers wait: 20 s at its highest rate."""

_WAITING_READS = 500
_MAGIC = b"RTL0"
_GREETING = struct.Struct(">4s I 4x")
_RSP_MAGIC, _RSP_GREETING, _RSP_8_BITS = b"RSP0", struct.Struct(">16x I 21x"), 1
"""What SDRplay's rsp_tcp sends next in its extended mode: a word, and then the samples' format."""
_FREQUENCY, _RATE, _MANUAL_GAIN, _GAIN, _PPM, _BIAS_TEE = 1, 2, 3, 4, 5, 14
_E4000 = 1
_E4000_GAINS = (-10, 15, 40, 65, 90, 115, 140, 165, 190, 215, 240, 290, 340, 420)
"""In tenths of a dB. It ignores any other, while the other tuners round."""
_ADVICE = "rtl_tcp must be running, and other computers reach it only if it is given -a ADDRESS"


class RtlTcpSource(Delivery):
    """Like `ura.radio.Source`, for the device "driver=rtl_tcp,host=H,port=1234,ppm=0".

    With no gain, ppm or `biastee` setting, the server keeps its own.
    """

    def __init__(self, settings: Settings, warn: Warn | None = None) -> None:
        super().__init__(settings.with_channels_up_to(1), warn)
        host = servers.check_arguments(settings, ("port", "ppm"), has=("driver_settings",))
        port = servers.whole_argument(settings, "port", PORT)
        Abilities(1, 0, duplex=False, clock=False).check_channels(False, self.settings.channels)
        self.radio_rate = float(round(choose_rate(settings, RATES)))
        commands = _commands(settings, self.radio_rate)
        name = f"rtl_tcp at {host}:{port}"
        self._lag, self._read_at = 0.0, math.inf
        with ExitStack() as stack:
            self._server = servers.Connection(name, (host, port), settings.timeout, _ADVICE)
            stack.callback(self._server.close)  # That leaves it ready for its next client.
            self._tuner = self._greeting()
            self._send(*commands)
            self._apply("gain", settings)
            self._chunks = Prefetch(self._stream(), _WAITING_READS)
            stack.callback(self._chunks.close, WAIT_SECONDS)
            self._closing = stack.pop_all()

    def read_raw(self) -> Chunk | None:
        """The server's next samples, or None if none came within a tenth of a second."""
        if chunk := self._chunks.get(WAIT_SECONDS):
            self._watch_lag(chunk.samples.shape[1])
        return chunk

    def _apply(self, name: str, settings: Settings) -> None:
        if name == "frequency":
            self._send(_tuning(settings))
        elif settings.gain is not None:
            tenths = _tenths(settings.gain)
            if self._tuner == _E4000:
                tenths = min(_E4000_GAINS, key=lambda step: abs(step - tenths))
            self._send((_MANUAL_GAIN, 1), (_GAIN, tenths))

    def _greeting(self) -> int:
        """Wait for the server's first bytes, and return its type of tuner."""
        try:
            greeting = bytes(self._server.receive(_GREETING.size))
        except RadioAbsent as error:
            raise RadioAbsent(
                f"{error}, with no greeting: it is busy with another client, or is not rtl_tcp"
            ) from None
        magic, tuner = _GREETING.unpack(greeting)
        if magic != _MAGIC:
            raise UraError(
                f"{self._server.name} began with {greeting!r}, not {_MAGIC!r}: "
                "another kind of server has that port"
            )
        return int(tuner)

    def _stream(self) -> Iterator[Chunk]:
        server, size = self._server, 2 * round(READ_SECONDS * self.radio_rate)
        if (data := bytes(server.receive(len(_RSP_MAGIC)))) == _RSP_MAGIC:
            if _RSP_GREETING.unpack(server.receive(_RSP_GREETING.size)) != (_RSP_8_BITS,):
                raise UraError(f"{server.name} sends 16-bit samples: start rsp_tcp without -b 16")
            data = b""
        while True:
            data += server.receive(size - len(data), whole=False)
            if count := len(data) // 2:
                parts = np.frombuffer(data, np.uint8, 2 * count).astype(np.float32)
                yield Chunk(((parts - 127.5) / 127.5).view(np.complex64)[None], arrival=time.time())
            if len(data) < size:  # Let more gather, or each packet would be a chunk.
                time.sleep(READ_SECONDS)
            data = data[2 * count :]

    def _watch_lag(self, count: int) -> None:
        before, self._read_at = self._read_at, time.monotonic()
        passed = (self._read_at - before) * (1 - SLOWEST_CRYSTAL)
        self._lag = max(self._lag + passed - count / self.radio_rate, 0.0)
        if self._lag > MAX_LAG_SECONDS:
            self._warn_once(
                "lag",
                f"the samples of {self._server.name} are over {MAX_LAG_SECONDS:g} s behind, and "
                f"it may drop some unnoticed. They need {16 * self.radio_rate / 1e6:.0f} Mbit/s: "
                "use a faster network or a lower rate, or free the processor",
            )

    def _send(self, *commands: tuple[int, int]) -> None:
        packed = (struct.pack(">BI", code, value % 2**32) for code, value in commands)
        self._server.send(b"".join(packed))


def _commands(settings: Settings, rate: float) -> list[tuple[int, int]]:
    """All that tunes the radio but its gain, or an error for what it cannot do."""
    check_tuning(rate, settings.sample_rate, settings.width, settings.shift)
    if settings.gain is not None:
        _tenths(settings.gain)
    commands = [(_RATE, round(rate)), _tuning(settings)]
    if "ppm" in settings.arguments:
        commands.append((_PPM, servers.whole_argument(settings, "ppm", 0, -1000, 1000)))
    for key, value in pairs(settings.driver_settings).items():
        if key != "biastee" or value not in ("true", "false"):
            raise UraError(
                f"driver=rtl_tcp has the setting biastee=true or false, not {key}={value}"
            )
        commands.append((_BIAS_TEE, value == "true"))
    return commands


def _tuning(settings: Settings) -> tuple[int, int]:
    hertz = limits.real_number("an RTL-SDR's frequency (Hz)", settings.tuning, *TUNER_HERTZ)
    return _FREQUENCY, round(hertz)


def _tenths(gain: float) -> int:
    return round(10 * limits.real_number("an RTL-SDR's gain (dB)", gain, -10, 50))
