"""One connection to a broker, on paho-mqtt 1.6 or 2.

Each connection has a client of its own. One that reconnects by itself would wait for a receipt for
ever, and would never give up a row that makes the broker hang up.
"""

import ssl
import time
from importlib import import_module
from itertools import takewhile
from typing import Any

from ura.errors import UraError
from ura_cli.mqtt.broker import PASSWORD_VARIABLE, Broker

KEEPALIVE_SECONDS = 15
"""A link that has died in silence is noticed within twice this time, at both ends."""

ANSWER_SECONDS = 5.0
"""For the login, and for each receipt once those before it have come."""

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
        in_flight: By its number, each message that has no receipt yet, oldest first. It is a row,
            or None for a retained one.
        passed_over: Those of the numbers that a later receipt has overtaken. The broker read them.
    """

    def __init__(self, broker: Broker, name: str) -> None:
        paho = load_paho()
        version = [paho.CallbackAPIVersion.VERSION2] if hasattr(paho, "CallbackAPIVersion") else []
        self._broker, self._client = broker, paho.Client(*version, client_id=name)
        self.in_flight: dict[int, str | None] = {}
        self.passed_over: set[int] = set()
        self._awaited: int | None = None
        self._deadline = 0.0
        # The callbacks hold no reference to this object, so its sockets close along with it.
        self._answers: list[Any] = []
        self._receipts: list[int] = []
        client, answers, receipts = self._client, self._answers, self._receipts
        client.on_connect = lambda _client, _data, _flags, code, *_: answers.append(code)
        client.on_publish = lambda _client, _data, number, *_: receipts.append(number)
        client.max_inflight_messages_set(0)
        client.will_set(broker.topic("status"), "offline", qos=1, retain=True)
        if broker.user is not None:
            client.username_pw_set(broker.user, broker.password)
        if broker.tls is not None:
            client.tls_set_context(broker.tls)

    def open(self) -> None:
        """Connect and log in."""
        try:
            self._client.connect(self._broker.host, self._broker.port, KEEPALIVE_SECONDS)
            end = time.monotonic() + ANSWER_SECONDS
            while not self._answers and time.monotonic() < end and not self._client.loop(0.1):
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

    def send(self, topic: str, text: str) -> None:
        """Publish a row to "packets", or retain a text on any other topic."""
        row = text if topic == "packets" else None
        sent = self._client.publish(self._broker.topic(topic), text, qos=1, retain=row is None)
        self.in_flight[sent.mid] = row

    def poll(self, seconds: float) -> None:
        """Send and receive for at most that long."""
        broken = self._client.loop(seconds) or self._client.socket() is None
        for number in filter(self.in_flight.__contains__, self._receipts):
            self.passed_over.update(takewhile(number.__ne__, self.in_flight))
            self.passed_over.discard(number)
            del self.in_flight[number]
        self._receipts.clear()
        if broken:
            raise ConnectionError("the connection broke")
        if (oldest := next(iter(self.in_flight), None)) != self._awaited:
            self._awaited, self._deadline = oldest, time.monotonic() + ANSWER_SECONDS
        if oldest is not None and time.monotonic() > self._deadline:
            raise TimeoutError(f"it gave no receipt for {ANSWER_SECONDS:g} s")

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
