"""One connection to a broker, on paho-mqtt 1.6 or 2.

Each connection has a client of its own. One that reconnects by itself would wait for a receipt for
ever, and would never give up a row that makes the broker hang up.
"""

import ssl
import time
from collections.abc import Sequence
from importlib import import_module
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
        receipts: For each of the latest messages to `deliver`, whether its receipt has come.
    """

    def __init__(self, broker: Broker, name: str) -> None:
        paho = load_paho()
        version = [paho.CallbackAPIVersion.VERSION2] if hasattr(paho, "CallbackAPIVersion") else []
        self._broker, self._client = broker, paho.Client(*version, client_id=name)
        self.receipts: list[bool] = []
        # The callbacks hold no reference to this object, so its sockets close along with it.
        self._answers, self._confirmed = list[Any](), set[int]()
        client, answers, confirmed = self._client, self._answers, self._confirmed
        client.on_connect = lambda _client, _data, _flags, code, *_: answers.append(code)
        client.on_publish = lambda _client, _data, number, *_: confirmed.add(number)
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
            need = "--mqtt-cert" if self._broker.tls else "mqtts://"
            raise ConnectionError(f"it does not answer; check the port, and if it needs {need}")
        code = getattr(self._answers[0], "value", self._answers[0])
        if code in _BAD_LOGIN:
            raise Refused(
                "it refuses the login; give the user in the URL, and the password with "
                f"--mqtt-password-file or in {PASSWORD_VARIABLE}"
            )
        if code:
            raise ConnectionError(f"it turns the connection down ({self._answers[0]})")

    def deliver(self, messages: Sequence[tuple[str, str]]) -> None:
        """Publish each topic's text, and wait for the receipts. All but "packets" are retained."""
        self._confirmed.clear()
        self.receipts, deadline = [], time.monotonic() + ANSWER_SECONDS
        publish, topic = self._client.publish, self._broker.topic
        numbers = [publish(topic(name), text, 1, name != "packets").mid for name, text in messages]
        while not self._confirmed.issuperset(numbers):
            if time.monotonic() > deadline:
                raise TimeoutError(f"it gave no receipt for {ANSWER_SECONDS:g} s")
            try:
                self.listen(0.1)
            finally:
                if (receipts := [n in self._confirmed for n in numbers]) != self.receipts:
                    self.receipts, deadline = receipts, time.monotonic() + ANSWER_SECONDS

    def listen(self, seconds: float) -> None:
        """Send and receive for at most that long."""
        if self._client.loop(seconds) or self._client.socket() is None:
            raise ConnectionError("the connection broke")

    def close(self, polite: bool) -> None:
        """Hang up. Unless `polite`, the broker publishes the last will."""
        if polite:
            self._client.disconnect()
        if (socket := self._client.socket()) is not None:
            socket.close()
