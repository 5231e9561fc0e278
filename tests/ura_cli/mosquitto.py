"""A real Mosquitto on a free loopback port, and a subscriber that misses nothing."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import time
from collections import defaultdict

import pytest

paho = pytest.importorskip("paho.mqtt.client")
PROGRAM = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin")
if PROGRAM is None:
    pytest.skip("Mosquitto is not installed", allow_module_level=True)


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Mosquitto:
    """It keeps subscriptions and their messages over a restart.

    `port` is open to all. `guarded_port` has the settings in `guard`, such as a password file.
    """

    def __init__(self, folder, guard=""):
        self.port, self.guarded_port = free_port(), free_port()
        while self.guarded_port == self.port:
            self.guarded_port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}/lab"
        self._settings = folder / "mosquitto.conf"
        self._settings.write_text(
            f"per_listener_settings true\nuser {getpass.getuser()}\nlog_dest none\n"
            f"persistence true\npersistence_location {folder}/\nmax_queued_messages 0\n"
            f"listener {self.guarded_port} 127.0.0.1\n{guard}\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n"
        )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def start(self):
        self.process = subprocess.Popen([PROGRAM, "-c", self._settings])
        until(self._listens)

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def _listens(self):
        assert self.process.poll() is None, "Mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Subscriber:
    """Keeps the texts on every topic. Under one `name`, it gets what came while it was away."""

    def __init__(self, broker, name="subscriber"):
        version = [paho.CallbackAPIVersion.VERSION2] if hasattr(paho, "CallbackAPIVersion") else []
        self._client = client = paho.Client(*version, client_id=name, clean_session=False)
        self.texts, subscribed = defaultdict(list), []
        client.on_message = lambda _, __, got: self.texts[got.topic].append(got.payload.decode())
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", broker.port)
        client.subscribe("#", qos=1)
        self.wait(lambda: subscribed)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()

    def wait(self, condition):
        until(lambda: [self._client.loop(0) for _ in range(200)] and condition())

    def wait_for_the_end(self):
        self.wait(lambda: self.texts["lab/status"][-1:] == ["offline"])

    def objects(self, topic):
        return [json.loads(text) for text in self.texts[f"lab/{topic}"]]
