"""Imports point one way: apps -> gr-ura -> python."""

import ast
import subprocess
import sys

import pytest

FORBIDDEN = {
    "python": {"gnuradio", "pmt", "ura_cli", "tests"},
    "gr-ura": {"ura_cli", "tests"},
    "apps": {"tests"},
}


def imported_packages(source):
    """Top-level names in every import, including those in functions and by `import_module`."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            names.append(node.module)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            names += [arg.value for arg in node.args[:1] if isinstance(arg, ast.Constant)]
    return {name.partition(".")[0] for name in names}


def test_the_check_sees_every_form_of_import():
    source = "import a.b\nfrom . import e\ndef f():\n from c.x import y\n import_module('d.z')"
    assert imported_packages(source) == {"a", "c", "d"}


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_no_layer_imports_one_above_it(checkout, layer):
    upward = {
        str(path.relative_to(checkout)): names
        for path in (checkout / layer).rglob("*.py")
        if (names := imported_packages(path.read_text("utf-8")) & FORBIDDEN[layer])
    }
    assert upward == {}


def test_the_whole_library_imports_with_gnu_radio_and_the_extras_absent():
    program = """
import importlib, pkgutil, sys
sys.modules.update(dict.fromkeys(["gnuradio", "pmt", "SoapySDR", "PyQt5", "distributed", "h5py"]))
import ura
for module in pkgutil.walk_packages(ura.__path__, "ura."):
    importlib.import_module(module.name)
    print(module.name)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "ura.simulation" in done.stdout.split()


def test_no_file_hides_gnu_radio_or_the_library(checkout):
    assert not (checkout / "gr-ura/gnuradio/__init__.py").exists()
    assert list((checkout / "tests").rglob("__init__.py")) == []
