"""The TCP connections to Heimdall, the KrakenSDR's server: one for frames, one for commands.

A frame of 42 MB takes most of its own duration to cross a gigabit link, and the server drops the
frames that are not fetched in time. So nothing here blocks: each `poll` takes what has arrived,
and the next frame comes in while the caller works on the last.
"""

import contextlib
import selectors
import socket
import time
from collections import deque
from typing import NamedTuple

import numpy as np

from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.radio import servers
from ura.radio.base import RadioAbsent
from ura.radio.kraken_header import HEADER_BYTES, Header, parse_header

COMMAND_BYTES = 128
WAITING_FRAMES = 4
"""Frames kept for a caller that is held up: 1.7 s as a rule. Past this the server skips some."""
FAREWELL_SECONDS = 1.5
"""Time for a frame that was asked for to arrive. Heimdall can die writing to a closed socket."""


class Address(NamedTuple):
    """Where the server listens."""

    host: str
    port: int
    control_port: int


class ServerFrame(NamedTuple):
    """A header, its (channels, length) complex64 samples, and the date when it began to arrive."""

    header: Header
    samples: ComplexArray
    arrival: float


class Link:
    """Fetches frames, and sends commands one at a time. Only `command` is for other threads.

    Attributes:
        frames: Those that have arrived, oldest first. The caller takes them out.
    """

    def __init__(self, address: Address, timeout: float) -> None:
        self.name = f"the KrakenSDR's server at {address.host}:{address.port}"
        self.frames: deque[ServerFrame] = deque()
        self._address, self._timeout = address, timeout
        self._selector = selectors.DefaultSelector()
        self._control: socket.socket | None = None
        self._commands: deque[bytes] = deque()
        self._reply: bytes | None = None
        self._waited = {"data": 0.0, "control": 0.0}
        self._fetching = self._broken = False
        with servers.failing(self.name):
            self._data = self._connect(address.port)
            self._request(b"streaming")

    @property
    def busy(self) -> bool:
        """Whether a command has not been answered yet."""
        return bool(self._commands)

    def command(self, word: bytes, value: bytes = b"") -> None:
        """Queue a command for `poll` to send."""
        self._commands.append((word + value).ljust(COMMAND_BYTES, b"\0"))

    def poll(self, seconds: float) -> None:
        """Take what the server has sent, and wait up to `seconds` if that is nothing."""
        broken, self._broken = self._broken, True  # It stays so if this fails.
        with servers.failing(self.name):
            if self._commands and self._reply is None:
                self._send_command()
            if not self._fetching and len(self.frames) < WAITING_FRAMES:
                self._request(b"IQDownload")
            began = time.monotonic()
            ready = self._selector.select(seconds)
            for key in self._selector.get_map().values():
                self._waited[key.data] += time.monotonic() - began
            for key, _ in ready:
                self._waited[key.data] = 0.0
                with contextlib.suppress(BlockingIOError):
                    self._receive_frame() if key.data == "data" else self._receive_reply()
            for port, waited in self._waited.items():
                if waited > self._timeout:
                    raise RadioAbsent(
                        f"has sent nothing on its {port} port for {self._timeout:g} s"
                    )
        self._broken = broken

    def close(self) -> None:
        """Say goodbye on both ports, so that the server takes the next client."""
        deadline = time.monotonic() + min(FAREWELL_SECONDS, self._timeout)
        self._commands.clear()
        with contextlib.suppress(UraError):
            while self._fetching and not self._broken and time.monotonic() < deadline:
                self.poll(0.05)
        farewells = (self._data, b"q"), (self._control, b"EXIT".ljust(COMMAND_BYTES, b"\0"))
        for connection, farewell in farewells:
            if connection is not None:
                with connection, contextlib.suppress(OSError):
                    connection.sendall(farewell)
        self._selector.close()

    def _connect(self, port: int) -> socket.socket:
        advice = "Heimdall must be running, with out_data_iface_type = eth and no other client"
        return servers.connect(self._address.host, port, self._timeout, advice)

    def _request(self, word: bytes) -> None:
        self._data.sendall(word)
        self._selector.register(self._data, selectors.EVENT_READ, "data")
        self._fetching = True
        self._incoming: ServerFrame | None = None
        self._header = bytearray(HEADER_BYTES)
        self._unfilled = memoryview(self._header)

    def _receive_frame(self) -> None:
        while self._unfilled:
            count = self._data.recv_into(self._unfilled)
            if not count:
                raise RadioAbsent("closed the connection")
            self._unfilled = self._unfilled[count:]
            if not self._unfilled and self._incoming is None:
                header = parse_header(bytes(self._header))
                payload = np.empty(header.payload_bytes, np.uint8)
                samples = payload.view("<c8").reshape(header.channels, header.length)
                self._incoming = ServerFrame(header, samples, time.time())
                self._unfilled = payload.data
        assert self._incoming is not None
        self.frames.append(self._incoming)
        self._selector.unregister(self._data)
        self._fetching = False

    def _send_command(self) -> None:
        if self._control is None:
            self._control = self._connect(self._address.control_port)
        self._control.sendall(self._commands[0])
        self._selector.register(self._control, selectors.EVENT_READ, "control")
        self._reply = b""

    def _receive_reply(self) -> None:
        assert self._control is not None and self._reply is not None
        more = self._control.recv(COMMAND_BYTES - len(self._reply))
        if not more:
            raise RadioAbsent("closed its control connection")
        self._reply += more
        if not b"FNSD".startswith(self._reply[:4]):
            raise UraError(
                f"answered a command with {self._reply[:4]!r}, not b'FNSD': is "
                f"{self._address.control_port} its control port?"
            )
        if len(self._reply) == COMMAND_BYTES:
            self._selector.unregister(self._control)
            self._reply = None
            if self._commands:
                self._commands.popleft()
