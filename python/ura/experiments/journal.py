"""A sweep's folder, and the record of finished frames that lets it resume.

frames.jsonl only grows, by one JSON object a line. The first gives the format's version and the
experiment's name. Later ones record a `run` with its software versions, a `point` with its
description, a `frame` of a point, or an `output` file with its digest.
"""

import dataclasses
import fcntl
import hashlib
import json
import os
import platform
from collections import defaultdict
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy
import scipy

import ura
from ura import limits
from ura.errors import UraError
from ura.experiments.parameters import Point
from ura.experiments.trial import Outcome
from ura.files import textfile

VERSION = 1
FORMAT = "ura-sweep"
NAME = "frames.jsonl"


class Journal:
    """Holds the folder for one sweep at a time. Close it when done.

    Args:
        outputs: Names of the files that the sweep will write beside the journal.
        overwrite: Replace such files even if they are not as this sweep left them.
        restart: Discard the frames of earlier runs.
    """

    def __init__(
        self, folder: Path, name: str, outputs: list[str], overwrite: bool, restart: bool
    ) -> None:
        if folder.exists() and not folder.is_dir():
            raise UraError(f"{folder} is a file; the results need a folder")
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / NAME
        self._outcomes: dict[str, dict[int, Outcome]] = defaultdict(dict)
        self._digests: set[str] = set()
        self._file = open(self._path, "a+b", buffering=0)  # noqa: SIM115 - open until close()
        try:
            self._begin(name, outputs, overwrite, restart)
        except BaseException:
            self.close()
            raise

    def outcomes(self, point: Point) -> dict[int, Outcome]:
        """The point's finished frames by number. The table grows as more are recorded."""
        return self._outcomes[point.key]

    def describe(self, point: Point) -> None:
        """Note the point's settings and seed."""
        self._append({"point": point.key, **point.description})

    def record(self, point: Point, frame: int, outcome: Outcome) -> None:
        """Keep one frame. Once this returns, no kill can lose it."""
        if not self.outcomes(point):
            self.describe(point)
        self._append({"frame": frame, "of": point.key, **dataclasses.asdict(outcome)})
        self.outcomes(point)[frame] = outcome

    def write_output(self, name: str, data: bytes) -> None:
        """Write one of the outputs, whole or not at all."""
        self._append({"output": name, "sha256": hashlib.sha256(data).hexdigest()})
        textfile.write_bytes(self._path.with_name(name), data, overwrite=True)

    def close(self) -> None:
        """Let another sweep use the folder."""
        self._file.close()

    def _begin(self, name: str, outputs: list[str], overwrite: bool, restart: bool) -> None:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UraError(f"another sweep is running in {self._path.parent}") from None
        except OSError:
            pass  # Some clusters' file systems have no locks.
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
            end = 0
        self._file.truncate(end)
        if not end:
            self._append({"format": FORMAT, "version": VERSION, "experiment": name})
            for digest in self._digests:
                self._append({"output": None, "sha256": digest})
        versions = {module.__name__: module.__version__ for module in (ura, numpy, scipy)}
        now = datetime.now(timezone.utc).isoformat(timespec="seconds")
        self._append({"run": now, **versions, "python": platform.python_version()})

    def _read(self, name: str) -> int:
        """Load the journal, and return where its last whole line ends."""
        end = 0
        with open(self._path, "rb") as file:
            for number, line in enumerate(file, 1):
                if not line.endswith(b"\n") and (end or b'{"format"'.startswith(line[:9])):
                    break  # A kill or a full disk cut it short.
                try:
                    problem = self._load(json.loads(line), number == 1, name)
                except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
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
            if entry.get("format") != FORMAT or entry["version"] != VERSION:
                return f"is not a sweep's journal of version {VERSION}"
            if entry["experiment"] != name:
                return f"belongs to the experiment {entry['experiment']!r}"
        elif "run" in entry and entry["ura"] != ura.__version__:
            return f"holds frames from gr-ura {entry['ura']}, not {ura.__version__}"
        elif "frame" in entry:
            frame, sent, missed, false = (
                limits.whole_number(key, entry[key], int(key == "sent"), limits.MAX_SWEEP_FRAMES)
                for key in ("frame", "sent", "missed", "false")
            )
            seconds = limits.real_number("seconds", entry["seconds"], 0)
            self._outcomes[entry["of"]][frame] = Outcome(sent, missed, false, seconds)
        elif "output" in entry:
            self._digests.add(entry["sha256"])
        return None

    def _append(self, entry: dict[str, Any]) -> None:
        line = (json.dumps(entry) + "\n").encode()
        end = self._file.seek(0, os.SEEK_END)
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            self._file.truncate(end)
            raise OSError(error.errno, error.strerror, str(self._path)) from None
