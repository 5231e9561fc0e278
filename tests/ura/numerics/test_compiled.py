import os
import subprocess
import sys

import numpy as np

from ura.air.free.interference.covariances import Covariances, precision_at
from ura.numerics.kernels import inner

LOOPS = """
import sys
import numpy as np
from ura.numerics.compiled import compiled

@compiled
def square(value):
    return value * value

@compiled
def energy(values):
    total = 0.0
    for value in values:
        total += square(value)
    return total

assert "numba" not in sys.modules
print(energy(np.arange(4.0)), sum(energy._dispatcher.stats.cache_hits.values()))
"""


def run(folder, **variables):
    (folder / "loops.py").exists() or (folder / "loops.py").write_text(LOOPS)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | variables
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-c", "import loops"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_numba_loads_at_the_first_call_and_a_second_program_finds_the_code_on_disk(tmp_path):
    assert [run(tmp_path), run(tmp_path)] == [["14.0", "0"], ["14.0", "1"]]


def test_a_loop_that_counts_no_references_keeps_none_and_leaks_nothing():
    covariances = Covariances(*np.ones((2, 3, 1, 1), np.complex64), np.zeros(3, bool))
    row = np.ones((2, 8), np.float32)
    held = [sys.getrefcount(array) for array in (row, *covariances)]
    for _ in range(5):
        assert inner(row, row) == 16 and precision_at(covariances, 0.0).shape == (1, 1)
    assert [sys.getrefcount(array) for array in (row, *covariances)] == held
    assert (inner._makes_arrays, precision_at._makes_arrays) == (False, True)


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
