"""Each test breaks the installation in one way, with a module that hides the real one."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest

from ura_cli import checks
from ura_cli.main import main

pytest.importorskip("gnuradio.gr")

NUMPY_2_COMPLAINT = """
import sys
print("A module that was compiled using NumPy 1.x cannot be run in NumPy 2.2.6", file=sys.stderr)
raise ImportError("initialization failed")
"""

# As patched by conda-forge/gnuradio-feedstock, it has no global_blocks_path to read.
CONDA_COMPANION = """
import sys, types
from gnuradio import gr
class Config:
    def __init__(self, version, install_prefix, version_parts=None, name=None, prefs=None):
        self.block_paths = [install_prefix + "/grc"]
gr.prefix = lambda: {prefix!r}
sys.modules["gnuradio.grc.core.Config"] = types.SimpleNamespace(Config=Config)
"""


@pytest.fixture
def hide(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}{os.pathsep}{os.environ['PYTHONPATH']}")
    return lambda name, source: (tmp_path / f"{name}.py").write_text(source)


@pytest.fixture
def doctor(capsys, monkeypatch):
    """Returns the exit status, and each topic's level, finding and remedy as one line."""

    def run(decode=False):
        if not decode:
            monkeypatch.setattr(checks, "_DECODE", "")
        status = main(["doctor"])
        lines = re.sub(r"\n +", " ", capsys.readouterr().out).splitlines()
        return status, {line[6:18].strip(): f"{line[:5].strip()}: {line[19:]}" for line in lines}

    return run


def test_a_sound_installation_passes(doctor, checkout, monkeypatch):
    monkeypatch.setenv("GRC_BLOCKS_PATH", str(checkout / "grc"))
    status, report = doctor(decode=True)
    assert status == 0 and report["Decoding"].startswith("ok"), report
    assert sys.executable in report["Python"]
    assert report["NumPy"].startswith(f"ok: {np.__version__}")
    assert str(checkout / "grc") in report["Block path"]
    assert "does not look" not in report["Block path"]


def test_a_crash_in_compiled_code_is_survived_and_the_remedy_deletes_that_code_alone(
    hide, tmp_path, monkeypatch
):
    hide("numba", "import os; os.abort()")
    (tmp_path / "ura").mkdir()  # Stands in for the library, whose own code must stay.
    (tmp_path / "ura" / "__init__.py").write_text("import numba")
    (cache := tmp_path / "a cache").mkdir()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    ours, theirs = cache / "kernels.dot_ura0badcafe-9.py311.1.nbc", cache / "other-9.py311.1.nbc"
    ours.touch(), theirs.touch()
    finding = checks._decoding()
    assert (finding.level, finding.found) == (checks.FAIL, "the interpreter crashed")
    command = shlex.split(finding.remedy.partition(": ")[2])
    assert command[:3] == ["find", str(tmp_path / "ura"), str(cache)]
    subprocess.run(command, check=True)
    assert list(cache.iterdir()) == [theirs]


def test_what_only_slows_or_limits_gets_a_note_and_its_remedy(doctor, hide, checkout, monkeypatch):
    monkeypatch.setenv("GRC_BLOCKS_PATH", "")
    hide("threadpoolctl", "__version__ = '3.1'\nthreadpool_info = list\n__getattr__ = lambda _: id")
    hide("gi", "raise ValueError('Namespace Gtk not available')")
    hide("SoapySDR", "raise ImportError")
    status, report = doctor()
    assert status == 0, report
    assert re.match("note: .*libopenblas", report["BLAS"])
    assert re.match("note: .*gir1.2-gtk-3.0", report["Companion"])
    assert re.match("note: .*python3-soapysdr", report["SoapySDR"])
    assert f"export GRC_BLOCKS_PATH={checkout / 'grc'}" in report["Block path"].replace("'", "")


def test_under_conda_its_own_block_path_is_read_and_its_own_packages_advised(
    hide, checkout, tmp_path, monkeypatch
):
    monkeypatch.setenv("GRC_BLOCKS_PATH", "")
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    (tmp_path / "conda-meta").mkdir()
    hide("gi", "raise ImportError")
    assert checks.companion().remedy == "Run: conda install -c conda-forge gnuradio-grc"
    hide("sitecustomize", CONDA_COMPANION.format(prefix=str(checkout)))
    assert checks._block_path() == checks.Finding(checks.OK, str(checkout / "grc"))


def test_a_second_copy_of_the_blocks_is_named(doctor, checkout, tmp_path, monkeypatch):
    shutil.copytree(checkout / "grc", tmp_path / "old")
    monkeypatch.setenv("GRC_BLOCKS_PATH", str(tmp_path / "old"))
    assert doctor()[1]["Block path"].startswith(f"note: {tmp_path / 'old'} holds another copy")


def test_packages_are_mended_without_replacing_numpy(doctor, hide):
    hide("sigmf", "__version__ = '1.2.0'")
    hide("tqdm", "raise ImportError")
    status, report = doctor()
    assert status == 1
    assert f"pip install 'sigmf>=1.5.1' 'tqdm>=4.60' numpy=={np.__version__}" in report["Packages"]


def test_numpy_2_under_a_numpy_1_build_is_recognised(doctor, hide):
    hide("gnuradio", NUMPY_2_COMPLAINT)
    status, report = doctor()
    assert status == 1
    assert re.match("FAIL: .*another NumPy.*pip uninstall numpy", report["GNU Radio"])


def test_the_wrong_interpreter_is_told_the_right_one(doctor, hide, tmp_path, monkeypatch):
    hide("gnuradio", "import os; os._exit(1)")
    right = tmp_path / "python3"
    right.write_text("#!/bin/sh\n")
    right.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert f"{right} -m venv --system-site-packages" in doctor()[1]["GNU Radio"]
    right.unlink()
    assert "apt-get install gnuradio" in doctor()[1]["GNU Radio"]


def test_the_doctor_itself_needs_no_numpy(run_ura, hide):
    hide("numpy", "raise ImportError('damaged')")
    done = run_ura("doctor")
    assert (done.returncode, done.stderr) == (1, "")
    assert re.search("FAIL +NumPy +ImportError: damaged", done.stdout)
