"""Builds the simulated radio, gives each test an air of its own, and starts commands on it."""

import fcntl
import os
import shutil
import subprocess

import pytest

from tests.soapy.commands import Process, Thread, separate_output
from tests.soapy.helpers import PATIENCE

SCHEME = """
slots = 4
slot_bits = 12
slot_length = 128
codebook = "fourier"

[waveform]
period = 0.05
"""


@pytest.fixture(scope="session")
def plugin(checkout):
    """Build the driver where ./run builds it, and let SoapySDR find it."""
    pytest.importorskip("SoapySDR")
    if not shutil.which("cmake"):
        pytest.skip("the simulated radio needs CMake")
    build = checkout / "build" / "soapy"
    build.mkdir(parents=True, exist_ok=True)
    with open(build / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        subprocess.run(["cmake", "-S", checkout / "soapy", "-B", build], check=True)
        subprocess.run(["cmake", "--build", build], check=True)
    os.environ["SOAPY_SDR_PLUGIN_PATH"] = str(build)
    return build


@pytest.fixture
def device(plugin, tmp_path, monkeypatch):
    """Make the device string of a simulated radio. Its air runs as fast as its slowest user."""
    monkeypatch.setenv("TMPDIR", str(tmp_path))

    def make(name, **arguments):
        pairs = {"driver": "urasim", "name": name, "speed": 1000, **arguments}
        return ",".join(f"{key}={value}" for key, value in pairs.items())

    return make


@pytest.fixture
def words(tmp_path):
    """A command line for a simulated radio, with a small scheme."""
    (tmp_path / "small.toml").write_text(SCHEME)

    def make(command, radio, flags=""):
        common = f"--frequency 915e6 --gain 30 --timeout {PATIENCE} --json"
        scheme = ["--scheme", str(tmp_path / "small.toml")]
        return [command, "--device", radio, *scheme, *common.split(), *flags.split()]

    return make


@pytest.fixture
def start(words, tmp_path, monkeypatch):
    """Start a command: on a thread, which is quick, unless it needs a process of its own."""
    running = []
    monkeypatch.chdir(tmp_path)

    def launch(command, radio, flags="", process=False, **options):
        if process or options:
            running.append(Process(words(command, radio, flags), tmp_path, **options))
        else:
            separate_output(monkeypatch)
            one_core = ["--threads", "1"] * (command == "receive")
            running.append(Thread(words(command, radio, flags) + one_core))
        return running[-1]

    yield launch
    for command in running:
        command.kill()
