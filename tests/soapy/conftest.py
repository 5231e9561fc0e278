"""Builds the simulated radio, and gives each test an air of its own."""

import fcntl
import os
import shutil
import subprocess

import pytest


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
