"""What the radios behind a TCP server share: their device arguments, and connecting."""

import contextlib
import socket
from collections.abc import Collection, Iterator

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


def connect(host: str, port: int, timeout: float, advice: str) -> socket.socket:
    """A connection that does not block. An error's text goes after the server's name."""
    try:
        connection = socket.create_connection((host, port), timeout)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise RadioAbsent(f"cannot be reached on port {port}: {reason}. {advice}") from None
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.setblocking(False)
    return connection


@contextlib.contextmanager
def failing(name: str) -> Iterator[None]:
    """Put a server's name before the words of an error. A broken connection is an absent radio."""
    try:
        yield
    except OSError as error:
        raise RadioAbsent(f"{name} closed the connection ({error})") from None
    except UraError as error:
        raise type(error)(f"{name} {error}") from None
