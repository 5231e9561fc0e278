"""What the radios behind a TCP server share: their device arguments, and the connection."""

import contextlib
import socket
from collections.abc import Collection, Iterator

import numpy as np

from ura import limits
from ura.errors import UraError
from ura.radio.base import RadioAbsent
from ura.radio.settings import Settings

_SOAPY_ONLY = (
    *("port", "clock_source", "time_source", "bandwidth"),
    *("stage_gains", "stream_args", "driver_settings"),
)


def check_arguments(settings: Settings, keys: Collection[str], has: Collection[str] = ()) -> str:
    """Return the server's host, or refuse what the server would ignore.

    Args:
        keys: The device arguments that it takes besides `host`.
        has: Those of SoapySDR's settings that it has too.
    """
    arguments = settings.arguments
    driver = f"driver={arguments['driver']}"
    for key in arguments.keys() - {"driver", "host", *keys}:
        raise UraError(f"{driver} takes host, {' and '.join(keys)}, not {key!r}")
    if not arguments.get("host"):
        raise UraError(
            f"{driver} needs the name or address of its server, as in {driver},host=127.0.0.1"
        )
    for name in _SOAPY_ONLY:
        if getattr(settings, name) and name not in has:
            raise UraError(f"{driver} has no {name} setting: leave it out")
    return arguments["host"]


def whole_argument(
    settings: Settings, key: str, usual: int, low: int = 1, high: int = 65_535
) -> int:
    """A device argument that is a whole number: by default, a port."""
    text = settings.arguments.get(key, str(usual))
    digits = text[1:] if text.startswith(("+", "-")) else text
    is_number = digits.isdecimal() and len(digits) < 10
    return limits.whole_number(key, int(text) if is_number else text, low, high)


class Connection:
    """One port of a server. Its errors begin with the server's `name`.

    Args:
        advice: For a server that cannot be reached.
        role: Words that name this port, if the server has several.
    """

    def __init__(
        self, name: str, address: tuple[str, int], timeout: float, advice: str, role: str = ""
    ) -> None:
        self.name, self._silent = name, f"has sent nothing{role} for {timeout:g} s"
        try:
            self._socket = socket.create_connection(address, timeout)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            text = f"{name} cannot be reached on port {address[1]}: {reason}. {advice}"
            raise RadioAbsent(text) from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data: bytes) -> None:
        """Send all of it."""
        with self._failing():
            self._socket.sendall(data)

    def receive(self, count: int, whole: bool = True) -> memoryview:
        """Wait for so many bytes, or unless they must be `whole` for the first of them."""
        data, filled = np.empty(count, np.uint8).data, 0
        with self._failing():
            while filled < count and (whole or not filled):
                if not (more := self._socket.recv_into(data[filled:])):
                    raise RadioAbsent(f"{self.name} closed the connection")
                filled += more
        return data[:filled]

    def close(self, farewell: bytes = b"") -> None:
        """Also wakes a thread that waits in `receive`. A second call does nothing."""
        with self._socket, contextlib.suppress(OSError):
            self._socket.sendall(farewell)
            self._socket.shutdown(socket.SHUT_RDWR)

    @contextlib.contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            yield
        except TimeoutError:
            raise RadioAbsent(f"{self.name} {self._silent}") from None
        except OSError as error:
            raise RadioAbsent(f"{self.name} closed the connection ({error})") from None
