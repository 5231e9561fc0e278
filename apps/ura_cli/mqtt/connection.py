"""One connection to a broker, on paho-mqtt 1.6 or 2.

Each connection has a client of its own. A client that reconnects sends again what was not
acknowledged, and the broker may have that already.
"""

import ssl
import time
from importlib import import_module
from typing import Any

from ura.errors import UraError
from ura_cli.mqtt.broker import PASSWORD_VARIABLE, Broker

KEEPALIVE_SECONDS = 15
"""A link that has died in silence is noticed within twice this time, at both ends."""

_ANSWER_SECONDS = 5.0
_WINDOW = 100  # Rows on their way. A broken link leaves at most these in doubt.
_STALL_SECONDS = 1.0  # While a row has waited this long for its receipt, no other follows it.
_BAD_LOGIN = {4, 5, 134, 135}  # The codes of MQTT 3, and what paho-mqtt 2 turns them into.


class Refused(ConnectionError):
    """The broker is there, but a setting is wrong."""


def load_paho() -> Any:
    """The client's module, or an error that says how to get it."""
    try:
        return import_module("paho.mqtt.client")
    except ImportError:
        raise UraError(
            "--mqtt needs paho-mqtt: pip install 'gr-ura[mqtt]', or apt install python3-paho-mqtt"
        ) from None


class Connection:
    """Use it from one thread. A failure raises `OSError`, and ends it.

    Attributes:
        in_flight: When each row that has no receipt yet was sent, oldest first.
    """

    def __init__(self, broker: Broker, name: str) -> None:
        paho = load_paho()
        version = [paho.CallbackAPIVersion.VERSION2] if hasattr(paho, "CallbackAPIVersion") else []
        self._broker, self._client = broker, paho.Client(*version, client_id=name)
        self.in_flight: dict[int, float] = {}
        # The callbacks hold no reference to this object, so its sockets close along with it.
        self._answers: list[Any] = []
        self._receipts: list[int] = []
        self._others: set[int] = set()
        client, answers, receipts = self._client, self._answers, self._receipts
        client.on_connect = lambda _client, _data, _flags, code, *_: answers.append(code)
        client.on_publish = lambda _client, _data, number, *_: receipts.append(number)
        client.max_inflight_messages_set(0)
        client.will_set(f"{broker.prefix}/status", "offline", qos=1, retain=True)
        if broker.user is not None:
            client.username_pw_set(broker.user, broker.password)
        if broker.tls is not None:
            client.tls_set_context(broker.tls)

    def open(self) -> None:
        """Connect and log in."""
        try:
            self._client.connect(self._broker.host, self._broker.port, KEEPALIVE_SECONDS)
            end = time.monotonic() + _ANSWER_SECONDS
            while not self._answers and time.monotonic() < end and self.poll(0.1):
                pass
        except ssl.SSLCertVerificationError as error:
            raise Refused(
                f"its certificate is not trusted ({error.verify_message.rstrip('.')}); check the "
                "host's name, or give its authority with --mqtt-ca"
            ) from None
        except (ssl.SSLError, ConnectionResetError):
            pass  # It hung up, which the next line reports.
        if not self._answers:
            raise ConnectionError(f"it does not answer; {self._advice()}")
        code = getattr(self._answers[0], "value", self._answers[0])
        if code in _BAD_LOGIN:
            raise Refused(
                "it refuses the login; give the user in the URL, and the password with "
                f"--mqtt-password-file or in {PASSWORD_VARIABLE}"
            )
        if code:
            raise ConnectionError(f"it turns the connection down ({self._answers[0]})")

    @property
    def stalled(self) -> bool:
        """Whether a receipt is overdue."""
        now = time.monotonic()
        return now - next(iter(self.in_flight.values()), now) > _STALL_SECONDS

    @property
    def has_room(self) -> bool:
        """Whether a row may be sent now."""
        is_open = self._client.socket() is not None
        return is_open and len(self.in_flight) < _WINDOW and not self.stalled

    @property
    def idle(self) -> bool:
        """Whether all that was sent has its receipt."""
        return not self.in_flight and not self._others

    def send_row(self, text: str) -> None:
        """Publish to PREFIX/packets."""
        sent = self._client.publish(f"{self._broker.prefix}/packets", text, qos=1)
        self.in_flight[sent.mid] = time.monotonic()

    def retain(self, topic: str, text: str) -> None:
        """Publish to PREFIX/topic, for later subscribers too."""
        sent = self._client.publish(f"{self._broker.prefix}/{topic}", text, qos=1, retain=True)
        self._others.add(sent.mid)

    def poll(self, seconds: float) -> bool:
        """Send and receive for at most that long, and say whether the link still stands."""
        try:
            return not self._client.loop(seconds) and self._client.socket() is not None
        finally:
            while self._receipts:
                self._others.discard(number := self._receipts.pop())
                self.in_flight.pop(number, None)

    def close(self, polite: bool) -> None:
        """Hang up. Unless `polite`, the broker publishes the last will."""
        if polite:
            self._client.disconnect()
        if (socket := self._client.socket()) is not None:
            socket.close()

    def _advice(self) -> str:
        if self._broker.tls is None:
            return "check the port, and whether it needs mqtts://"
        return "check that the port is for TLS, and whether it needs --mqtt-cert"
