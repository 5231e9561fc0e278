"""Each way of installing, tried outside the checkout. The dependencies are this interpreter's own,
so nothing is downloaded; .ci/install tries the same with the real package index.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("gnuradio.gr")

SOURCES = "python gr-ura apps grc examples cmake soapy pyproject.toml CMakeLists.txt LICENSE"
SMALL_DEMO = (
    "demo --json --frames 2 --slots 4 --slot-bits 8 --slot-length 64 "
    "--users 2 --antennas 8 --snr-db 10"
).split()
PIP = ["-m", "pip", "--isolated", "--disable-pip-version-check"]
OFFLINE = ["--no-index", "--no-build-isolation", "--no-cache-dir"]

OURS = re.compile("(gr-)?ura")

needs_cmake = pytest.mark.skipif(not shutil.which("cmake"), reason="needs cmake")


def call(*command, cwd=None, status=0, **env):
    """Run a command as a user with no checkout would, and return all that it printed."""
    ours = ("PYTHONPATH", "GRC_BLOCKS_PATH", "URA_PYTHON")
    env = {key: value for key, value in os.environ.items() if key not in ours} | env
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    env["NUMBA_DISABLE_JIT"] = "1"  # Or each installation would compile the receiver anew.
    done = subprocess.run(
        list(map(str, command)), cwd=cwd or "/", env=env, capture_output=True, text=True
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stderr + done.stdout


@pytest.fixture(scope="module")
def source(checkout, tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    for name in [*SOURCES.split(), "README.md"]:
        if (checkout / name).is_dir():
            ignore = shutil.ignore_patterns("__pycache__")
            shutil.copytree(checkout / name, folder / name, ignore=ignore)
        elif (checkout / name).exists():
            shutil.copy(checkout / name, folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, *PIP, "wheel", *OFFLINE, "--no-deps", "--wheel-dir", folder, source)
    (built,) = folder.glob("gr_ura-*-py3-none-any.whl")
    return built


@pytest.fixture
def python(tmp_path, checkout):
    """A new interpreter with every package of this one, except gr-ura."""
    venv.create(tmp_path / "env", symlinks=True)
    ours, others = Path(sysconfig.get_path("purelib")), tmp_path / "others"
    others.mkdir()
    for entry in ours.iterdir():
        if not re.match(r"gr_ura|ura$|ura_cli$", entry.name):
            (others / entry.name).symlink_to(entry)
    system = [path for path in sys.path if path.endswith("-packages") and Path(path) != ours]
    (site,) = tmp_path.glob("env/lib/python*/site-packages")
    (site / "others.pth").write_text("\n".join([str(others), *system]))
    return tmp_path / "env/bin/python"


def check_installation(ura, python, prefix, checkout, **env):
    result = json.loads(call(ura, *SMALL_DEMO).splitlines()[-1])
    assert (result["sent"], result["missed"], result["false"]) == (4, 0, 0)
    program = "from gnuradio import ura; import numpy; print(ura.__file__); print(numpy.__file__)"
    blocks, numpy = call(python, "-c", program, **env).splitlines()
    assert Path(blocks).is_relative_to(prefix)
    assert os.path.samefile(numpy, np.__file__)
    installed = {file.name for file in (prefix / "share/gnuradio/grc/blocks").iterdir()}
    assert installed == {file.name for file in (checkout / "grc").glob("*.yml")}
    examples = [Path(line) for line in call(ura, "grc", "--list").splitlines()]
    assert len(examples) == len(list((checkout / "examples").rglob("*.grc")))
    assert all(example.is_relative_to(prefix) for example in examples)


def test_pip_installs_the_wheel_and_removes_it(wheel, python, checkout):
    assert "gnuradio/__init__.py" not in zipfile.ZipFile(wheel).namelist()
    call(python, *PIP, "install", *OFFLINE, wheel)
    check_installation(python.with_name("ura"), python, python.parents[1], checkout)
    call(python, *PIP, "uninstall", "--yes", "gr-ura")
    printed = call(python, "-c", "from gnuradio import gr; from gnuradio import ura", status=1)
    assert "cannot import name 'ura'" in printed


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_pip_installs_from_a_git_url(source, python, checkout, tmp_path):
    clone = shutil.copytree(source, tmp_path / "repository")
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "Test"]):
        call("git", *words, cwd=clone)
    call(python, *PIP, "install", *OFFLINE, f"git+{clone.as_uri()}")
    shutil.rmtree(clone)
    check_installation(python.with_name("ura"), python, python.parents[1], checkout)


def configure(source, build, python, *options, status=0, **env):
    chosen = f"-DPYTHON_EXECUTABLE={python}"
    options = ("-DURA_SIMULATED_RADIO=OFF", *options)
    return call("cmake", "-S", source, "-B", build, chosen, *options, status=status, **env)


@needs_cmake
def test_cmake_installs_to_any_prefix_and_says_what_to_set(source, python, checkout, tmp_path):
    build, prefix = tmp_path / "build", tmp_path / "odd $prefix's"
    configure(source, build, python, f"-DCMAKE_INSTALL_PREFIX={prefix}")
    call("make", cwd=build, PIP_NO_INDEX="1")
    assert "100% tests passed" in call("ctest", "--output-on-failure", cwd=build)
    advice = call("make", "install", cwd=build)
    assert "Python will not look in" in advice and "Companion will not look in" in advice
    assert "export PYTHONPATH=" in call(prefix / "bin/ura", "doctor")

    exports = "\n".join(re.findall(r"export .*", advice))
    packages = call("sh", "-c", f"{exports}\nprintenv PYTHONPATH").strip()
    check_installation(prefix / "bin/ura", python, prefix, checkout, PYTHONPATH=packages)
    report = call("sh", "-c", f"{exports}\nura doctor")
    assert re.search("ok +Python.*ok +Block path", report, re.S), report

    call("make", "uninstall", cwd=build)
    assert [path for path in prefix.rglob("*") if path.is_file() or OURS.match(path.name)] == []


@needs_cmake
def test_cmake_installs_where_python_looks_in_its_own_prefix(source, python, tmp_path):
    options = [f"-DCMAKE_INSTALL_PREFIX={python.parents[1]}", "-DURA_INSTALL_DEPENDENCIES=OFF"]
    configure(source, tmp_path / "build", python, *options)
    assert "Python will not look" not in call("make", "install", cwd=tmp_path / "build")
    assert call(python, "-c", "from gnuradio import ura; print(ura.Scheme().slots)") == "6\n"


@needs_cmake
def test_cmake_defaults_to_the_prefix_of_conda_s_gnu_radio(source, python, tmp_path):
    (site,) = python.parents[1].glob("lib/python*/site-packages")
    (site / "gnuradio").mkdir()
    (site / "gnuradio/__init__.py").touch()
    (site / "gnuradio/gr.py").write_text("major_version = lambda: 3\napi_version = lambda: 10")
    printed = configure(source, tmp_path / "build", "", CONDA_PREFIX=str(python.parents[1]))
    assert f"Prefix: {python.parents[1]}, with Python packages in lib/python3" in printed


@needs_cmake
def test_cmake_refuses_an_interpreter_without_gnu_radio(source, tmp_path):
    printed = configure(source, tmp_path / "build", shutil.which("false"), status=1)
    assert "cannot import GNU Radio" in " ".join(printed.split())


@needs_cmake
def test_cmake_brings_a_package_that_the_system_lacks(source, python, tmp_path):
    with zipfile.ZipFile(tmp_path / "lacking-1-py3-none-any.whl", "w") as made:
        made.writestr("lacking.py", "")
        made.writestr(
            "lacking-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: lacking\nVersion: 1"
        )
        made.writestr("lacking-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
        made.writestr("lacking-1.dist-info/RECORD", "")
    project = shutil.copytree(source, tmp_path / "project") / "pyproject.toml"
    project.write_text(
        project.read_text().replace("\ndependencies = [", '\ndependencies = ["lacking",')
    )
    build, prefix = tmp_path / "build", tmp_path / "prefix"
    configure(project.parent, build, python, f"-DCMAKE_INSTALL_PREFIX={prefix}")
    call("make", "install", cwd=build, PIP_NO_INDEX="1", PIP_FIND_LINKS=str(tmp_path))
    (packages,) = prefix.glob("lib/python*/site-packages")
    expected = {"ura", "ura_cli", "gnuradio", "lacking.py", "lacking-1.dist-info"}
    assert {entry.name for entry in packages.iterdir()} == expected
    call("make", "uninstall", cwd=build)
    assert list(packages.iterdir()) == []
