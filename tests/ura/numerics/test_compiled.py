import os
import subprocess
import sys

import pytest

SQUARE = """
from ura.numerics.compiled import compiled

GAIN = 1

@compiled
def square(value):
    return GAIN * value * value
"""

LOOPS = """
import sys
import numpy as np
from square import square
from ura.numerics.compiled import compiled

@compiled
def energy(values):
    total = 0.0
    for value in values:
        total += square(value)
    return total

assert "numba" not in sys.modules
assert energy(np.arange(4.0)) == energy(np.arange(4))
print(energy(np.arange(4.0)), sum(energy.dispatcher.stats.cache_hits.values()))
"""


def run(folder, first="", square=SQUARE, **variables):
    """The sum of squares, and how many of its two versions came from the disk."""
    (folder / "loops.py").exists() or (folder / "loops.py").write_text(LOOPS)
    (folder / "square.py").write_text(square)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | variables
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-B", "-c", f"{first}\nimport loops"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_code_on_disk_is_used_until_a_loop_or_a_constant_in_another_file_changes(tmp_path):
    assert [run(tmp_path), run(tmp_path)] == [["14.0", "0"], ["14.0", "2"]]
    assert run(tmp_path, square=SQUARE.replace("value * value", "value")) == ["6.0", "0"]
    assert run(tmp_path, "import square; square.GAIN = 2") == ["28.0", "0"]


@pytest.mark.parametrize("files, share", [("*.nbi", 0), ("*.2.nbc", 0.5)])
def test_empty_or_cut_code_on_disk_is_replaced(tmp_path, files, share):
    run(tmp_path)
    (damaged,) = (tmp_path / "__pycache__").glob(files)
    os.truncate(damaged, int(share * damaged.stat().st_size))
    assert run(tmp_path)[0] == "14.0"
    assert run(tmp_path) == ["14.0", "2"]


def test_loops_run_on_a_full_disk(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert run(tmp_path, limit) == ["14.0", "0"]


def test_loops_run_where_no_cache_can_be_written(tmp_path):
    (blocked := tmp_path / "__pycache__").touch()
    assert run(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["14.0", "0"]


def test_many_threads_can_make_the_first_call_at_once():
    program = """
import sys
import ura
sys.setswitchinterval(1e-5)
scheme = ura.Scheme(8, 12, 128)
sent = ura.simulate(scheme, 3, 4, ura.channels.EqualPower(10), seed=0)
assert "numba" not in sys.modules
assert ura.score(sent.bits, ura.decode(scheme, sent.samples, users=3, threads=8).bits).errors == 0
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=300)
