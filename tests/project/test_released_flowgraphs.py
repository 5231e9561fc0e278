"""Flowgraphs that ran on each release still run. Add to their folder; never edit what is there."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("gnuradio.gr")

FOLDER = Path(__file__).parents[1] / "data" / "flowgraphs"
UNTIL_PACKETS_COME = """
import time
from PyQt5 import Qt
from free_crowd import free_crowd
application, top = Qt.QApplication([]), free_crowd()
(receiver,) = (each for each in vars(top).values() if type(each).__name__ == "free_receiver")
top.start()
while receiver.counts["packets"] < 5:
    application.processEvents()
    time.sleep(0.02)
top.stop()
top.wait()
"""


@pytest.mark.parametrize("program", sorted(FOLDER.glob("*.py")), ids=lambda path: path.stem)
def test_a_released_program_gives_its_messages(program, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(program))
    assert capsys.readouterr().out == "all arrived\n"


def test_released_companion_files_compile_and_give_their_messages(checkout, tmp_path):
    folders = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"), str(tmp_path))
    settings = {"GRC_BLOCKS_PATH": str(checkout / "grc"), "QT_QPA_PLATFORM": "offscreen"}
    options = {"cwd": tmp_path, "env": os.environ | folders | settings, "timeout": 400}

    def python(*words):
        done = subprocess.run([sys.executable, *words], capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    python(shutil.which("grcc"), "-o", tmp_path, *FOLDER.glob("*.grc"))
    assert "1 sent, 0 missed, 0 false" in python("ura_loopback.py")
    python("-c", UNTIL_PACKETS_COME)
