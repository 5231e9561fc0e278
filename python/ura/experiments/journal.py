"""A sweep's folder, and the record of finished frames that lets it resume.

frames.jsonl only grows, by one JSON object a line. The first gives the format's version and the
experiment's name. Later ones record a `run` with its software versions, a `point` with its
description, a `frame` of a point, the `plugins` in use, or an `output` file with its digest.

A journal of version 1 was begun by gr-ura 0.1.0, and keeps the defaults of that.
"""

import fcntl
import hashlib
import json
import platform
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, BinaryIO

import msgspec
import numpy
import scipy

import ura
from ura.errors import UraError
from ura.experiments.parameters import Point
from ura.experiments.trial import Outcome
from ura.files import textfile
from ura.parts.plugins import Plugin

VERSION = 2
FORMAT = "ura-sweep"
NAME = "frames.jsonl"
_DAMAGE = ValueError, KeyError, TypeError, AttributeError, RecursionError, msgspec.ValidationError


def stored_plugins(folder: Path) -> list[Plugin]:
    """The plug-ins that the folder's frames were last run with, as names and digests."""
    known: dict[str, Plugin] = {}
    # `Journal` says what is wrong with a folder.
    with suppress(OSError, *_DAMAGE), open(folder / NAME, "rb") as file:
        for entry in (json.loads(line) for line in file if not line.startswith(b'{"frame"')):
            for name, digest, antennas in entry.get("plugins", ()):
                known[name] = Plugin(name, digest, digest, antennas=antennas)
            name, _, digest = entry.get("detector", "").partition(" ")
            if digest:  # Version 1 names them only in its points.
                known[name] = Plugin(name, digest, digest)
    return list(known.values())


@contextmanager
def held(folder: Path) -> Iterator[BinaryIO]:
    """The file for a `Journal`, which no other sweep can have meanwhile."""
    if folder.exists() and not folder.is_dir():
        raise UraError(f"{folder} is a file; the results need a folder")
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / NAME, "a+b", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UraError(f"another sweep is running in {folder}") from None
        except OSError:
            pass  # Some clusters' file systems have no locks.
        yield file


class Journal:
    """The frames that a `held` file has, and those that this run adds to it.

    Args:
        outputs: Names of the files that the sweep will write beside the journal.
        overwrite: Replace such files even if they are not as this sweep left them.
        restart: Discard the frames of earlier runs.

    Attributes:
        version: Of the format that it was begun in.
    """

    def __init__(
        self, file: BinaryIO, name: str, outputs: list[str], overwrite: bool, restart: bool
    ) -> None:
        self._file, self._path = file, Path(file.name)
        self._outcomes: dict[str, dict[int, Outcome]] = defaultdict(dict)
        self._digests: set[str] = set()
        self.version, self._earlier = VERSION, False
        try:
            end = self._read(name)
        except UraError:
            if not restart:
                raise
        for output in map(self._path.with_name, outputs):
            digest = hashlib.sha256(output.read_bytes()).hexdigest() if output.is_file() else None
            textfile.check_new(output, overwrite or digest in self._digests)
        if restart:
            self._outcomes.clear()
            self.version, end = VERSION, 0
        file.truncate(end)
        if not end:
            self._append({"format": FORMAT, "version": VERSION, "experiment": name})
            for digest in self._digests:
                self._append({"output": None, "sha256": digest})
        versions = {module.__name__: module.__version__ for module in (ura, numpy, scipy)}
        now = datetime.now(timezone.utc).isoformat(timespec="seconds")
        self._append(
            {"run": now, "version": VERSION, **versions, "python": platform.python_version()}
        )

    def outcomes(self, point: Point) -> dict[int, Outcome]:
        """The point's finished frames by number. The table grows as more are recorded."""
        return self._outcomes[point.key]

    def describe(self, point: Point) -> None:
        """Note the point's settings and seed."""
        self._append({"point": point.key, **point.description})

    def note_plugins(self, points: Iterable[Point]) -> None:
        """Note those of the points, so that their frames can be found again without the files."""
        if used := {plugin for point in points for plugin in point.plugins.values()}:
            self._append({"plugins": [[each.name, each.digest, each.antennas] for each in used]})

    def record(self, point: Point, frame: int, outcome: Outcome) -> None:
        """Keep one frame. Once this returns, no kill can lose it."""
        if frame in self.outcomes(point):
            return
        if not self.outcomes(point):
            self.describe(point)
        fields = {key: value for key, value in vars(outcome).items() if key != "earlier"}
        self._append({"frame": frame, "of": point.key, **fields})
        self.outcomes(point)[frame] = outcome

    def write_output(self, name: str, data: bytes) -> None:
        """Write one of the outputs, whole or not at all."""
        self._append({"output": name, "sha256": hashlib.sha256(data).hexdigest()})
        textfile.write_bytes(self._path.with_name(name), data, overwrite=True)

    def _read(self, name: str) -> int:
        """Load the journal, and return where its last whole line ends."""
        end = 0
        with open(self._path, "rb") as file:
            for number, line in enumerate(file, 1):
                if not line.endswith(b"\n") and (end or b'{"format"'.startswith(line[:9])):
                    break  # A kill or a full disk cut it short.
                try:
                    problem = self._load(json.loads(line), number == 1, name)
                except _DAMAGE:
                    problem = f"is damaged at line {number}"
                if problem:
                    raise UraError(
                        f"{self._path} {problem}; choose another folder with --output, "
                        "or discard it with --restart"
                    )
                end += len(line)
        return end

    def _load(self, entry: dict[str, Any], first: bool, name: str) -> str | None:
        """Take in one line, or say why the journal cannot be resumed."""
        if first:
            if entry.get("format") != FORMAT or entry["version"] not in range(1, VERSION + 1):
                return f"is not a sweep's journal of version 1 to {VERSION}"
            if entry["experiment"] != name:
                return f"belongs to the experiment {entry['experiment']!r}"
            self.version = entry["version"]
        elif "run" in entry:
            self._earlier = (entry["ura"], entry.get("version")) != (ura.__version__, VERSION)
        elif "frame" in entry:
            outcome = msgspec.convert(entry | {"earlier": self._earlier}, Outcome)
            self._outcomes[entry["of"]][int(entry["frame"])] = outcome
        elif "output" in entry:
            self._digests.add(entry["sha256"])
        return None

    def _append(self, entry: dict[str, Any]) -> None:
        line = (json.dumps(entry) + "\n").encode()
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None
