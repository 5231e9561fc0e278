"""The checks of `ura doctor`.

This module needs only the standard library, and tries every other import in a process of its own:
it must work in a broken installation, where an import can crash the interpreter.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ura_cli import locations

PACKAGES = {
    "scipy": "1.8",
    "matplotlib": "3.5",
    "cloudpickle": "2",
    "lazy_loader": "0.2",
    "msgspec": "0.18",
    "numba": "0.57",
    "psutil": "5.9",
    "pyfftw": "0.13",
    "sigmf": "1.5.1",
    "threadpoolctl": "3",
    "tomli_w": "1",
    "tqdm": "4.60",
} | ({"tomli": "2"} if sys.version_info < (3, 11) else {})
OLDEST_NUMPY, OLDEST_GNURADIO = "1.21", "3.10"

_PYTHON = shlex.quote(sys.executable)
_PROBE_SECONDS = 120
_COMPILING_SECONDS = 1800
"""A small computer may take this long over the first decoding."""
_NUMPY_MISMATCH = re.compile(r"compiled (using|against) (NumPy|API|ABI)|_ARRAY_API|multiarray")

# Samples cross into a Python block as a NumPy array, which is what a mismatched NumPy breaks.
_RUN_A_PYTHON_BLOCK = """
import numpy
from gnuradio import blocks, gr
class Sink(gr.sync_block):
    total = 0
    def work(self, inputs, outputs):
        self.total += inputs[0].sum()
        return len(inputs[0])
graph, sink = gr.top_block(), Sink("sink", [numpy.float32], None)
graph.connect(blocks.vector_source_f(numpy.array([1, 2], numpy.float32)), sink)
graph.run()
assert sink.total == 3, "a Python block received the wrong samples"
print(gr.version())
"""

_PACKAGE_VERSIONS = """
import importlib, importlib.metadata
for name in {names}:
    try:
        module = importlib.import_module(name)
        print(getattr(module, "__version__", None) or importlib.metadata.version(name))
    except Exception:
        print("none")
"""

_BLAS = """
import numpy, scipy.linalg, threadpoolctl
found = {f"{i['internal_api']} {i['version']}" for i in threadpoolctl.threadpool_info()
         if i["user_api"] == "blas"}
print(", ".join(sorted(found)))
"""

_DECODE = """
import ura
from ura.air.precompile import precompile
from ura.air.simulated import Scene, simulate_crowd
precompile()
scheme, waveform = ura.Scheme(slots=4, slot_bits=12, slot_length=128), ura.FreeRunning()
sent = ura.simulate(scheme, 3, 4, ura.channels.EqualPower(10), seed=0)
assert not ura.score(sent.bits, ura.decode(scheme, sent.samples).bits).errors, "a frame is misread"
heard = waveform.receive(simulate_crowd(waveform, [b"a"], 2, Scene((20, 20)), seed=0).samples)
assert [packet.payload for packet in heard] == [b"a"], "a burst is misread"
"""

_COMPANION = """
import gi
gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")
gi.require_foreign("cairo", "Context")
import gnuradio.grc
"""

# Companion is asked itself: conda's and later ones look under their prefix, not where a file says.
_SEARCHED_FOR_BLOCKS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
known = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
wanted = inspect.signature(Config).parameters
print(*Config(**{key: known[key] for key in known if key in wanted}).block_paths, sep="\\n")
"""

OK, NOTE, FAIL = "ok", "note", "FAIL"
"""How much a finding matters: a note is a part that is slow or that not everyone needs."""


class Finding(NamedTuple):
    """What one check found, and what to do about it."""

    level: str
    found: str
    remedy: str = ""


class _Probe(NamedTuple):
    """What a program printed. `cause` is empty if it worked, and else its last complaint."""

    output: str
    cause: str
    errors: str = ""


def examine() -> Iterator[tuple[str, Finding]]:
    """Run each check that the ones before it leave possible, and yield its topic and finding."""
    yield "Python", _python()
    yield "NumPy", _numpy()
    yield "Packages", (packages := _packages())
    if packages.level == OK:
        yield "BLAS", _blas()
        yield "Decoding", _decoding()
    yield "GNU Radio", (gnuradio := _gnuradio())
    if gnuradio.level == OK:
        yield "Blocks", _blocks()
        yield "Block path", _block_path()
        yield "Companion", companion()
        yield "SoapySDR", _soapy()


def companion() -> Finding:
    """Whether Companion has the GTK bindings that it needs."""
    if cause := _probe(_COMPANION).cause:
        remedy = _install("gir1.2-gtk-3.0 python3-gi-cairo", conda="gnuradio-grc")
        return Finding(NOTE, f"Companion cannot start: {cause}", remedy)
    return Finding(OK, "has its GTK bindings")


def _install(debian: str, conda: str) -> str:
    """How to install packages where this interpreter will find them."""
    if Path(sys.base_prefix, "conda-meta").is_dir():
        return f"Run: conda install -c conda-forge {conda}"
    return f"On Debian and Ubuntu: sudo apt-get install {debian}"


def _probe(program: str, python: str = sys.executable, seconds: int = _PROBE_SECONDS) -> _Probe:
    # `-c` puts the current folder on the path, where a stray numpy.py would be run.
    command = [python, "-c", f"import sys\nsys.path = [p for p in sys.path if p]\n{program}"]
    try:
        done = subprocess.run(command, capture_output=True, errors="replace", timeout=seconds)
    except (OSError, subprocess.TimeoutExpired) as error:
        return _Probe("", type(error).__name__)
    cause = done.stderr.strip().rpartition("\n")[2] or "the interpreter crashed"
    return _Probe(done.stdout.strip(), cause if done.returncode else "", done.stderr)


def _release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def _python() -> Finding:
    found = f"{sys.version.split()[0]}, {sys.executable}"
    # Set by the command that CMake installs, when it had to extend the path to find itself.
    if unseen := os.environ.get("URA_UNSEEN_PACKAGES"):
        remedy = f"For your own scripts and flowgraphs: export PYTHONPATH={shlex.quote(unseen)}"
        return Finding(NOTE, f"{found} does not look in {unseen}", remedy)
    return Finding(OK, found)


def _numpy() -> Finding:
    outcome = _probe("import numpy; print(numpy.__version__, numpy.__path__[0], sep=', ')")
    if _release(outcome.output) >= _release(OLDEST_NUMPY):
        return Finding(OK, outcome.output)
    remedy = f"Install NumPy {OLDEST_NUMPY} or later from where GNU Radio came."
    return Finding(FAIL, outcome.output or outcome.cause, remedy)


def _packages() -> Finding:
    names = ["numpy", *PACKAGES]
    versions = dict(zip(names, _probe(_PACKAGE_VERSIONS.format(names=names)).output.split()))
    wrong = [n for n, low in PACKAGES.items() if _release(versions.get(n, "")) < _release(low)]
    if not wrong:
        return Finding(OK, ", ".join(f"{name} {versions[name]}" for name in PACKAGES))
    wanted = [f"{name}>={PACKAGES[name]}" for name in wrong]
    # Naming NumPy's version keeps pip from replacing it.
    if _release(versions.get("numpy", "")):
        wanted.append(f"numpy=={versions['numpy']}")
    found = f"missing, broken or too old: {', '.join(wrong)}"
    return Finding(FAIL, found, f"Run: {_PYTHON} -m pip install {shlex.join(wanted)}")


def _blas() -> Finding:
    if found := _probe(_BLAS).output:
        return Finding(OK, found)
    remedy = _install("libopenblas0-pthread", conda="'libblas=*=*openblas'")
    return Finding(NOTE, "no OpenBLAS, MKL or BLIS; the reference BLAS makes decoding slow", remedy)


def _decoding() -> Finding:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return Finding(NOTE, "would take minutes, uncompiled", "Unset NUMBA_DISABLE_JIT.")
    if not (cause := _probe(_DECODE, seconds=_COMPILING_SECONDS).cause):
        return Finding(OK, "a simulated frame and a burst arrive")
    library = _probe("import importlib.util as u; print(u.find_spec('ura').origin)").output
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba")
    places = os.path.dirname(library), os.environ.get("NUMBA_CACHE_DIR", ""), str(user)
    command = ["find", *filter(os.path.isdir, places), "-name", "*_ura*.nb[ic]", "-delete"]
    remedy = f"The compiled code may be damaged. Delete it, and try again: {shlex.join(command)}"
    return Finding(FAIL, cause, remedy)


def _gnuradio() -> Finding:
    outcome = _probe(_RUN_A_PYTHON_BLOCK)
    if _NUMPY_MISMATCH.search(outcome.errors):
        remedy = f"Remove the one that pip added: {_PYTHON} -m pip uninstall numpy scipy"
        return Finding(FAIL, "was built for another NumPy than the one above", remedy)
    if not outcome.cause:
        version = outcome.output.rpartition("\n")[2]
        if _release(version) >= _release(OLDEST_GNURADIO):
            return Finding(OK, f"{version}, and it runs a Python block")
        return Finding(FAIL, version, f"Install {OLDEST_GNURADIO} or later.")
    found = f"does not work in this interpreter: {outcome.cause}"
    for python in _other_interpreters():
        if not _probe("from gnuradio import gr", python).cause:
            venv = f"{shlex.quote(python)} -m venv --system-site-packages FOLDER"
            return Finding(FAIL, found, f"It works in {python}. Install gr-ura in: {venv}")
    remedy = f"The blocks need it; the library does not. {_install('gnuradio', conda='gnuradio')}"
    return Finding(FAIL, found, remedy)


def _other_interpreters() -> list[str]:
    found = [os.path.join(folder, "python3") for folder in os.get_exec_path()]
    script = shutil.which("gnuradio-companion")
    if script and (named := re.match(rb"#! *(\S*python\S*)", Path(script).read_bytes())):
        found.insert(0, os.fsdecode(named[1]))
    return [path for path in dict.fromkeys(found) if path != sys.executable and shutil.which(path)]


def _blocks() -> Finding:
    outcome = _probe("from gnuradio import ura; ura.receiver; print(ura.__path__[0])")
    if not outcome.cause:
        return Finding(OK, outcome.output.rpartition("\n")[2])
    remedy = "Mend what failed above, or install gr-ura again with this interpreter."
    return Finding(FAIL, f"`from gnuradio import ura` fails: {outcome.cause}", remedy)


def _block_path() -> Finding:
    ours = locations.blocks_folder()
    if ours is None:
        return Finding(FAIL, "the .block.yml files are missing", "Install gr-ura again.")
    searched = [Path(entry).resolve() for entry in _probe(_SEARCHED_FOR_BLOCKS).output.splitlines()]
    names = [file.name for file in ours.glob("*ura_*.block.yml")]
    for folder in searched:
        if folder != ours and any((folder / name).exists() for name in names):
            found = f"{folder} holds another copy of the blocks in {ours}"
            return Finding(NOTE, found, "Uninstall one: Companion may show the older.")
    if any(ours.is_relative_to(folder) for folder in searched):
        return Finding(OK, str(ours))
    remedy = f"Start it with `ura grc`, or: export GRC_BLOCKS_PATH={shlex.quote(str(ours))}"
    return Finding(NOTE, f"Companion does not look in {ours}", remedy)


def _soapy() -> Finding:
    outcome = _probe("import SoapySDR, ura.radio; print(*ura.radio.drivers(), sep=', ')")
    if outcome.output and not outcome.cause:
        return Finding(OK, outcome.output)
    remedy = _install("python3-soapysdr soapysdr-module-all", "soapysdr soapysdr-module-rtlsdr")
    return Finding(NOTE, outcome.cause or "has no drivers", f"Only radios need it. {remedy}")
