"""Compile every example with grcc, and run those that need no radio."""

import os
import shutil
import subprocess
import sys

import pytest
import yaml

DRIVER = """
import sys, time
from PyQt5 import Qt, QtTest
import {name}
application = Qt.QApplication([])
top = {name}.{name}()
top.start()
top.show()

def wait_for(condition):
    while not condition():
        application.processEvents()
        time.sleep(0.02)

def summary():
    return top.findChild(Qt.QLabel, "summary").text()

def messages():
    table = top.findChild(Qt.QTableWidget)
    return [table.item(row, 2).text() for row in range(table.rowCount())]

{steps}
top.close()
"""


@pytest.fixture(scope="module")
def environment(checkout, tmp_path_factory):
    home = str(tmp_path_factory.mktemp("home"))
    folders = {"HOME": home, "XDG_RUNTIME_DIR": home, "XDG_CONFIG_HOME": home}
    settings = {"GRC_BLOCKS_PATH": str(checkout / "grc"), "PYTHONUTF8": "1"}
    # GNU Radio logs to standard output unless told otherwise, and the tests parse that.
    return os.environ | folders | settings | {"GR_CONF_LOG_LOG_FILE": "stderr"}


@pytest.fixture(scope="module")
def examples(checkout):
    return sorted((checkout / "examples").rglob("*.grc"))


@pytest.fixture(scope="module")
def compiled(examples, environment, tmp_path_factory):
    """The folder into which grcc has compiled all the examples."""
    folder = tmp_path_factory.mktemp("compiled")
    command = [sys.executable, shutil.which("grcc"), "-o", folder, *examples]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return folder


@pytest.fixture
def launch(compiled, environment):
    """Run Python in the folder of compiled examples, and return its output."""

    def run(*args, screen=False):
        if screen and not shutil.which("xvfb-run"):
            pytest.skip("xvfb-run is not installed")
        # Inside xvfb-run, so that a flowgraph that hangs does not leave a server behind.
        prefix = ["xvfb-run", "-a", "timeout", "-s", "KILL", "240"] if screen else []
        options = {"cwd": compiled, "env": environment, "encoding": "utf-8", "timeout": 300}
        result = subprocess.run([*prefix, sys.executable, *args], capture_output=True, **options)
        assert result.returncode == 0, result.stdout + result.stderr
        for line in result.stderr.splitlines():
            busy = "cannot keep up" in line  # A live receiver may say so on a busy machine.
            assert busy or not any(word in line for word in ("Traceback", ":warning:", ":error:"))
        return result.stdout

    return run


def test_every_example_compiles(examples, compiled):
    names = [yaml.safe_load(p.read_text("utf-8"))["options"]["parameters"]["id"] for p in examples]
    assert len(set(names)) == len(names) >= 5
    for name in names:
        compile((compiled / f"{name}.py").read_text("utf-8"), name, "exec")


def test_the_loopback_prints_its_text(launch):
    output = launch("ura_loopback.py")
    assert '"gr-ura works"' in output
    assert "1 sent, 0 missed, 0 false" in output


def test_the_replay_prints_what_was_recorded(launch):
    printed = [
        sorted((line.split()[1], line.split()[-1]) for line in launch(script).splitlines())
        for script in ("ura_record.py", "ura_replay.py")
    ]
    assert len(printed[0]) == 15
    assert printed[1] == printed[0]


def test_the_cell_is_shown_and_follows_its_slider(launch):
    steps = """
wait_for(lambda: "of 150 sent" in summary())
print(summary())
top._users_win.findChild(Qt.QDoubleSpinBox).setValue(20)
wait_for(lambda: "of 20 sent" in summary())
print(summary())
"""
    output = launch("-c", DRIVER.format(name="ura_cell", steps=steps), screen=True)
    first, second = output.splitlines()
    assert int(first.split()[2]) >= 148
    assert "20 received of 20 sent, 0 missed, 0 false" in second


def test_a_typed_line_arrives_beside_those_of_the_other_senders(launch):
    steps = """
box = top._text_0_win.findChild(Qt.QLineEdit)
QtTest.QTest.keyClicks(box, "<b>typed</b>")
QtTest.QTest.keyClick(box, Qt.Qt.Key_Return)
wait_for(lambda: len(set(messages())) >= 3)
print("shown:", *sorted(set(messages())))
"""
    output = launch("-c", DRIVER.format(name="ura_text_senders", steps=steps), screen=True)
    assert 'shown: "<b>typed</b>" "Boiler at 71 °C" "Gate 4 is open"' in output
    assert 'dB  "<b>typed</b>"' in output


def test_the_sensors_readings_are_shown_whole(launch):
    steps = """
import json
wait_for(lambda: "Packets: " in summary() and messages() and '"t":' in messages()[0])
print(*(json.loads(text[1:-1])["t"] for text in messages()))
"""
    output = launch("-c", DRIVER.format(name="ura_sensors", steps=steps), screen=True)
    assert output and all(15 <= float(celsius) <= 30 for celsius in output.split())


def test_the_test_for_users_to_copy_passes(launch, checkout, compiled):
    shutil.copy(checkout / "examples" / "test_my_flowgraph.py", compiled)
    assert "2 passed" in launch("-m", "pytest", "-q", "test_my_flowgraph.py")
