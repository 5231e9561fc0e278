"""The list of what was sent: JSON lines with `frame` and `payload`, as `ura decode` prints them."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from ura import limits
from ura.errors import UraError
from ura.files import textfile
from ura.files.textfile import PathLike
from ura.recordings.formats import sigmf_names

SUFFIX = ".sent.jsonl"


def sent_path(recording: PathLike) -> Path:
    """Where the list for a recording is kept."""
    return Path(sigmf_names.base_name(recording) + SUFFIX)


def sent_lines(number: int, payloads: Iterable[bytes]) -> str:
    """The lines for one frame."""
    return "".join(json.dumps({"frame": number, "payload": p.hex()}) + "\n" for p in payloads)


def read_sent(path: PathLike) -> dict[int, set[bytes]]:
    """The payloads of each frame."""
    frames = defaultdict(set)
    for count, line in enumerate(re.finditer("^.*$", textfile.read_text(path), re.MULTILINE), 1):
        if not line[0].strip():
            continue
        try:
            entry = {key.lower(): value for key, value in json.loads(line[0]).items()}
            number = limits.whole_number("frame", entry["frame"], 0, 2**63)
            frames[number].add(bytes.fromhex(entry["payload"]))
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise UraError(
                f'{path}, line {count}: expected a line like {{"frame": 0, "payload": "c0ffee"}}'
            ) from None
    return dict(frames)
