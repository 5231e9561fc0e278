"""Fixtures that every test folder shares."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parent.parent


def pytest_addoption(parser):
    parser.addoption("--first-cases", action="store_true", help="one case of each test function")


def pytest_collection_modifyitems(config, items):
    if config.getoption("first_cases"):
        first = {}
        for item in items:
            first.setdefault(item.nodeid.partition("[")[0], item)
        items[:] = first.values()


def pytest_configure(config):
    """Let the programs that tests start import this checkout, and keep them off the screen."""
    roots = [str(CHECKOUT / root) for root in ("python", "gr-ura", "apps")]
    inherited = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    paths = roots + [os.path.abspath(path) for path in inherited if path]
    os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(paths))
    os.environ["MPLBACKEND"] = "Agg"
    # A shell's background job ignores Ctrl-C, and so would every program that a test interrupts.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def checkout():
    """The top folder of the source tree."""
    return CHECKOUT


@pytest.fixture(scope="session")
def public_data():
    """The folder of third-party recordings and channels, which the project does not ship."""
    folder = Path(os.environ.get("URA_PUBLIC_DATA") or CHECKOUT.parent / "shared" / "data")
    if not folder.is_dir():
        pytest.skip(f"no public data in {folder}; set URA_PUBLIC_DATA to the folder that holds it")
    return folder.resolve()


@pytest.fixture
def run_ura(tmp_path):
    """Run `ura ARGS` as a process in the test's folder, and return it with its output as text."""

    def run(*args, timeout=300, **options):
        command = [sys.executable, "-m", "ura_cli", *map(str, args)]
        options = {"cwd": tmp_path, "capture_output": True, "text": True, **options}
        return subprocess.run(command, timeout=timeout, **options)

    return run
