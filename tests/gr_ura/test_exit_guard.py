"""A program that ends while its flowgraph runs gives its own status, and does not crash."""

import subprocess
import sys

import pytest

from tests.gr_ura.windows import QtWidgets

PROGRAM = f"""
import sys, time
import {QtWidgets.__name__} as widgets
from gnuradio import gr, ura
application = widgets.QApplication(["test", "-platform", "offscreen"])
scheme, top = ura.Scheme(4, 8, 64), gr.top_block()
source = ura.cell_source(scheme, antennas=2, users=1, vector=True)
receiver, display = ura.receiver(scheme, 2, vector=True, threads=1), ura.display(scheme)
top.connect(source, receiver)
top.msg_connect(receiver, "details", display, "details")
display.widget().show()
top.start()
while not receiver.counts["decoded"]:
    application.processEvents()
    time.sleep(0.01)
"""


@pytest.mark.parametrize(
    ("end", "status"), [("raise KeyError('oops')", 1), ("top.lock(); sys.exit(3)", 3)]
)
def test_a_qt_program_that_ends_without_stopping_its_flowgraph(end, status):
    command = [sys.executable, "-c", PROGRAM + end]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == status, done.stderr
    if status == 1:
        assert "KeyError: 'oops'\n" in done.stderr and done.stderr.count("Traceback") == 1
        assert ":error:" not in done.stdout + done.stderr
