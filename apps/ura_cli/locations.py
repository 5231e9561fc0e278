"""Where this installation keeps its block definitions and examples."""

from collections.abc import Callable
from pathlib import Path

# CMake writes the prefix here, because Python's folder need not lie under it.
_RECORDED_PREFIX = Path(__file__).with_name("prefix.txt")


def blocks_folder() -> Path | None:
    """The folder of the .block.yml files, or None if the installation lacks them."""
    return _find("grc", "share/gnuradio/grc/blocks", lambda f: any(f.glob("*ura_*.block.yml")))


def examples_folder() -> Path | None:
    """The folder of the example flowgraphs, or None if the installation lacks them."""
    return _find("examples", "share/gr-ura/examples", lambda f: any(f.rglob("*.grc")))


def _find(in_checkout: str, installed: str, is_ours: Callable[[Path], bool]) -> Path | None:
    above = Path(__file__).resolve().parents
    folders = [folder / installed for folder in above]
    if _RECORDED_PREFIX.is_file():
        folders.insert(0, above[0] / _RECORDED_PREFIX.read_text("utf-8").strip("\n") / installed)
    if above[1].name == "apps":
        folders.insert(0, above[2] / in_checkout)
    return next((folder.resolve() for folder in folders if is_ours(folder)), None)
