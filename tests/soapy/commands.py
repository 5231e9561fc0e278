"""`ura transmit` and `ura receive`, running beside each other."""

import contextlib
import io
import json
import subprocess
import sys
import threading

from tests.soapy.helpers import PATIENCE
from ura_cli.main import main


class Process:
    """A command in a process of its own."""

    def __init__(self, words, folder, **options):
        self._errors = folder / f"stderr-{id(self)}"
        with open(self._errors, "w") as errors:
            options = {"stdout": subprocess.PIPE, "stderr": errors, "text": True, **options}
            command = [sys.executable, "-m", "ura_cli", *words]
            self.process = subprocess.Popen(command, cwd=folder, **options)

    def finish(self, status=0):
        """Wait for the end, and return the rows that it printed."""
        printed = self.process.communicate(timeout=PATIENCE)[0] or ""
        assert self.process.returncode == status, self.said
        assert "Traceback" not in self.said
        return [json.loads(line) for line in printed.splitlines()]

    def kill(self):
        self.process.kill()
        self.process.wait()

    @property
    def said(self):
        return self._errors.read_text()


class Thread(threading.Thread):
    """A command on a thread, with the face of `Process`. Call `separate_output` first."""

    def __init__(self, words):
        super().__init__(daemon=True)
        self._words, self._status = words, None
        self.streams = {"stdout": io.StringIO(), "stderr": io.StringIO()}
        self.start()

    def run(self):
        self._status = main(self._words)

    def finish(self, status=0):
        self.join(PATIENCE)
        assert self._status == status, self.said
        return [json.loads(line) for line in self.streams["stdout"].getvalue().splitlines()]

    def kill(self):
        """A thread cannot be killed. While it runs, the next test would share its radio."""
        self.join(PATIENCE)

    @property
    def said(self):
        return self.streams["stderr"].getvalue()


class _Output:
    """Gives what a thread writes to the command that started that thread."""

    def __init__(self, name):
        self._name, self._usual = name, getattr(sys, name)

    def __getattr__(self, attribute):
        streams = getattr(threading.current_thread(), "streams", {})
        return getattr(streams.get(self._name, self._usual), attribute)


def separate_output(monkeypatch):
    """Keep the output of commands on threads apart, that of their own threads included."""
    if isinstance(sys.stdout, _Output):
        return
    make = threading.Thread.__init__

    def inherit(thread, *arguments, **options):
        make(thread, *arguments, **options)
        if not isinstance(thread, threading._DummyThread):  # That stands for one of GNU Radio's.
            thread.streams = getattr(threading.current_thread(), "streams", {})

    monkeypatch.setattr(threading.Thread, "__init__", inherit)
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, _Output(name))


def decoded(name):
    """The rows of `ura decode`."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["decode", name, "--json", "--threads", "1"]) == 0
    return [json.loads(line) for line in printed.getvalue().splitlines()]
