"""Open GNU Radio Companion with the gr-ura blocks loaded."""

import argparse
import os
import shutil
import sys
import zlib
from importlib import import_module
from pathlib import Path

from ura import UraError
from ura.files import textfile
from ura_cli import checks, locations

# Companion 3.10 loads the blocks' documentation on a thread, which then writes into the window and
# can crash it. So the window waits for that thread.
_COMPANION = """
import runpy
from gnuradio.grc.core.utils.extract_docs import SubprocessLoader as Loader
finish = Loader.finish
Loader.finish = lambda self: finish(self) or self.wait()
runpy.run_module("gnuradio.grc", run_name="__main__", alter_sys=True)
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="a .grc flowgraph, or the name of an example")
    add("--list", action="store_true", help="print the example flowgraphs' paths and exit")


def run(args: argparse.Namespace) -> None:
    folder = locations.examples_folder()
    examples = sorted(folder.rglob("*.grc")) if folder else []
    if args.list:
        print(*examples, sep="\n")
        return
    files = [_flowgraph(name, examples) for name in args.files]
    blocks = _check_companion()
    if not files and folder:
        print(f"Examples are in {folder}", file=sys.stderr, flush=True)

    # Where a block is defined twice Companion keeps the later one, so ours go last.
    others = os.environ.get("GRC_BLOCKS_PATH", "").split(os.pathsep)
    path = os.pathsep.join([*(p for p in others if p and p != str(blocks)), str(blocks)])
    # Companion runs flowgraphs with its own interpreter, so that must be this one.
    command = [sys.executable, "-c", _COMPANION, *map(str, files)]
    settings = {"GRC_BLOCKS_PATH": path, "GR_CONF_GRC_XTERM_EXECUTABLE": _terminal()}
    os.execve(sys.executable, command, os.environ | settings)


def _terminal() -> str:
    """Companion warns at the first run unless this is a path. With no program, it needs none."""
    name = import_module("gnuradio.gr").prefs().get_string("grc", "xterm_executable", "xterm")
    return shutil.which(name) or os.devnull


def _flowgraph(name: str, examples: list[Path]) -> Path:
    if Path(name).is_file():
        return Path(name).absolute()
    for example in examples:
        if name in (example.stem, example.name):
            return _working_copy(example, examples)
    known = ", ".join(example.stem for example in examples) or "none"
    raise UraError(f"{name} is neither a file nor an example; the examples are: {known}")


def _working_copy(example: Path, examples: list[Path]) -> Path:
    """Companion writes its Python file, and recordings, beside the flowgraph.

    Each edition of the examples has a folder, so a copy is never stale, and never overwritten.
    """
    edition = zlib.crc32(b"".join(each.read_bytes() for each in examples))
    data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share")
    copy = data / "gr-ura" / f"examples-{edition:08x}" / example.name
    if not copy.exists():
        copy.parent.mkdir(parents=True, exist_ok=True)
        textfile.write_bytes(copy, example.read_bytes())
    print(f"Opening your copy of the example, {copy}", file=sys.stderr, flush=True)
    return copy


def _check_companion() -> Path:
    """Return the folder of block definitions, or say why Companion cannot show them."""
    import_module("gnuradio.gr")
    companion = checks.companion()
    if companion.level != checks.OK:
        raise UraError(f"{companion.found}. {companion.remedy}")
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        raise UraError("Companion needs a screen, and DISPLAY is not set; over ssh, use ssh -X")
    blocks = locations.blocks_folder()
    if blocks is None:
        raise UraError("the block definitions are missing; install gr-ura again")
    return blocks
