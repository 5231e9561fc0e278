import subprocess
import sys
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


def run(script, *arguments):
    command = [sys.executable, BENCHMARKS / script, *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


@pytest.mark.parametrize("script", ["against_release.py", "live.py"])
def test_a_script_loads_and_explains_itself(script):
    assert run(script, "--help").startswith(f"usage: {script}")


def test_a_row_is_measured_on_workers():
    table = run("accuracy.py", "bare", "25 users", "--runs", "2", "--workers", "2")
    assert "| 25 users on 4 antennas, 0 dB | 2 | 50 | 0 | 0 |" in table
