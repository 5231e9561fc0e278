"""Parts from a user's Python files, each with a digest that shows when it was edited."""

import ast
import hashlib
import inspect
import runpy
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle

from ura.errors import UraError, describe


@dataclass(frozen=True)
class Plugin:
    """One name of a plug-in file.

    Attributes:
        digest: Of the file, less the definitions that this one does not use.
        file_digest: Of the whole file, by which gr-ura 0.1.0 knew a detector.
        value: None if it is known only from stored results.
        antennas: A channel model's default number.
    """

    name: str
    digest: str
    file_digest: str
    value: Any = field(default=None, compare=False)
    antennas: int | None = None


def load_plugins(path: str | Path) -> list[Plugin]:
    """Run a file, which may import those beside it, and give its functions and models."""
    if not Path(path).is_file():
        raise UraError(f"cannot load the plug-in {path}: there is no such file")
    source, folder = Path(path).read_bytes(), Path(path).resolve().parent
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    try:
        names = runpy.run_path(str(path))
    except Exception as error:  # The user's code may raise anything.
        raise UraError(f"cannot load the plug-in {path}: {describe(error)}") from error
    parts = {
        name: value
        for name, value in names.items()
        if not inspect.isclass(value) and (callable(value) or hasattr(value, "default_antennas"))
    }
    beside = b"".join(_adopt_modules(folder))
    return [
        Plugin(
            name,
            digest(_code_behind(name, source, set(parts)) + beside),
            digest(source),
            value,
            getattr(value, "default_antennas", None),
        )
        for name, value in parts.items()
    ]


def digest(data: bytes) -> str:
    """A short name for the data, which any change of it changes."""
    return hashlib.sha256(data).hexdigest()[:16]


def _adopt_modules(folder: Path) -> Iterator[bytes]:
    """The source of each module that was imported from the folder. Workers will be sent it."""
    for file in sorted(folder.glob("*.py")):
        module = sys.modules.get(file.stem)
        if getattr(module, "__file__", None) == str(file):
            cloudpickle.register_pickle_by_value(module)
            yield file.read_bytes()


def _code_behind(name: str, source: bytes, parts: set[str]) -> bytes:
    """The source without blank lines, and without the definitions that `name` has no use for."""
    body = ast.parse(source).body
    unused = {node: _defined(node, parts) for node in body}
    wanted = {name}
    while used := [node for node, names in unused.items() if not names or names & wanted]:
        for node in used:
            del unused[node]
            wanted |= {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
    dropped = _lines(unused) - _lines(set(body) - unused.keys())
    lines = enumerate(source.splitlines(), 1)
    return b"\n".join(line for number, line in lines if line.strip() and number not in dropped)


def _defined(node: ast.stmt, parts: set[str]) -> set[str]:
    """The names that a statement defines, or none if it may affect anything else too."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if not isinstance(node, ast.Assign):
        return set()
    names = set(map(ast.unparse, node.targets))
    constant = isinstance(node.value, ast.Constant) and all(map(str.isidentifier, names))
    return names if constant or names <= parts else set()


def _lines(nodes: Iterable[ast.stmt]) -> set[int]:
    """The numbers of the lines that the statements stand on, with their decorators."""
    return {
        line
        for node in nodes
        for each in (node, *getattr(node, "decorator_list", ()))
        for line in range(each.lineno, (each.end_lineno or 0) + 1)
    }
