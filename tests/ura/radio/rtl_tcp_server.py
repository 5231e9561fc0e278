"""A stand-in for rtl_tcp on loopback, after src/rtl_tcp.c of osmocom/rtl-sdr.

Like it, it greets, streams at once, answers no command, and serves one client at a time.
"""

import socket
import struct
import threading
from contextlib import suppress

import numpy as np

E4000, R820T = 1, 5
BUFFER_BYTES = 262_144
STALL = "stall"
COMMANDS = {1: "frequency", 2: "rate", 3: "manual", 4: "gain", 5: "ppm", 14: "bias tee"}


def greeting(tuner=R820T):
    return b"RTL0" + tuner.to_bytes(4, "big") + (29).to_bytes(4, "big")


def cu8(samples):
    parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    return np.clip(np.rint(127.5 * parts + 127.5), 0, 255).astype(np.uint8).tobytes()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class RtlTcp:
    """Plays a script of bytes, STALL and functions to call to each client in turn, and then ends.

    Attributes:
        commands: (name, value) of each that has come.
    """

    def __init__(self, *scripts, port=0, hello=greeting()):  # noqa: B008
        self.commands = []
        self._scripts, self._hello = scripts, hello
        self._ending = threading.Event()
        self._listener = socket.create_server(("127.0.0.1", port), backlog=1)
        self.port = self._listener.getsockname()[1]
        self.device = f"driver=rtl_tcp,host=127.0.0.1,port={self.port}"
        self._connection = None
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._ending.set()
        with suppress(OSError, AttributeError):
            self._connection.shutdown(socket.SHUT_RDWR)
        self._thread.join()

    def _serve(self):
        with self._listener:
            self._listener.settimeout(0.02)
            for script in self._scripts:
                self._connection = None
                while not self._connection:
                    if self._ending.is_set():
                        return
                    with suppress(TimeoutError):
                        self._connection = self._listener.accept()[0]
                with self._connection as connection:
                    self._attend(connection, script)

    def _attend(self, connection, script):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        listening = threading.Thread(target=self._listen, args=[connection], daemon=True)
        listening.start()
        with suppress(OSError):
            connection.sendall(self._hello)
            for step in script:
                if self._ending.is_set():
                    break
                if callable(step):
                    step()
                elif step is STALL:
                    listening.join()
                else:
                    connection.sendall(step)
            connection.shutdown(socket.SHUT_WR)
        listening.join()

    def _listen(self, connection):
        with suppress(OSError):
            while len(command := connection.recv(5, socket.MSG_WAITALL)) == 5:
                code, value = struct.unpack(">Bi", command)
                self.commands.append((COMMANDS[code], value))
