"""The list of what was sent: JSON lines with `frame` and `payload`, as `ura decode` prints them."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from ura import limits
from ura.air.kinds import Signal, kind_of
from ura.errors import UraError
from ura.files import textfile
from ura.files.textfile import PathLike
from ura.packets import Packets
from ura.recordings.formats import sigmf_names
from ura.scheme import AnyScheme
from ura.scoring import Score

SUFFIX = ".sent.jsonl"


def sent_path(recording: PathLike) -> Path:
    """Where the list for a recording is kept."""
    return Path(sigmf_names.base_name(recording) + SUFFIX)


def sent_lines(number: int, payloads: Iterable[bytes]) -> str:
    """The lines for one frame."""
    return "".join(json.dumps({"frame": number, "payload": p.hex()}) + "\n" for p in payloads)


class SentList:
    """Scores what was received against a list, which may be several senders' one after another.

    On the air, each end numbers frames from its own start, and may run for longer than the other.
    So messages are matched by their bytes. The numbers only tell which lie within the recording.
    """

    def __init__(self, path: PathLike) -> None:
        self._lists: list[dict[int, list[bytes]]] = []
        self._heard: list[tuple[float, list[bytes]]] = []
        last = math.inf
        for number, payload in _read(path):
            if number < last:
                self._lists.append({})
            self._lists[-1].setdefault(last := number, []).append(payload)

    def hear(self, start: float | None, payloads: list[bytes]) -> None:
        """Take a whole frame or a burst that began at this sample, even one with no message."""
        if start is not None:
            self._heard.append((start, payloads))

    def score(self, signal: Signal) -> tuple[Score, int]:
        """The score, and how many messages it leaves out as sent before or after all those."""
        listed, due = Counter[bytes](), Counter[bytes]()
        for frames in self._lists:
            listed.update(chain(*map(dict.fromkeys, frames.values())))
            due.update(chain(*map(dict.fromkeys, self._within(frames, signal))))
        got = Counter(chain(*(set(payloads) for _, payloads in self._heard)))
        sent = (due | (got & listed)).total()
        return Score(sent, (due - got).total(), (got - listed).total()), listed.total() - sent

    def _within(self, frames: dict[int, list[bytes]], signal: Signal) -> Iterable[list[bytes]]:
        """What one sender sent from the first frame that was heard to the last."""
        known = set(chain(*frames.values()))
        shared = [(start, got) for start, payloads in self._heard if (got := known & {*payloads})]
        if isinstance(signal, AnyScheme) or not shared:
            return frames.values()
        period = kind_of(signal).spacing(signal) or math.inf

        def number_at(end: float, start: float, got: set[bytes], usual: float) -> int:
            """Messages may repeat, so of the frames that fit best, it is the nearest to `usual`."""
            best = max(frames, key=lambda n: (len(got.intersection(frames[n])), -abs(n - usual)))
            return best + round((end - start) / period)

        begin, end = self._heard[0][0], self._heard[-1][0]
        first = number_at(begin, *shared[0], (shared[0][0] - begin) / period)
        last = number_at(end, *shared[-1], first + (shared[-1][0] - begin) / period)
        scheme = kind_of(signal).scheme(signal)
        # A packet is listed in the frame that ends it.
        takes = Packets(scheme).frames_for if scheme and scheme.packets else lambda _: 1
        return (
            [each for each in payloads if number - takes(len(each)) + 1 >= first]
            for number, payloads in frames.items()
            if number <= last
        )


def _read(path: PathLike) -> Iterator[tuple[int, bytes]]:
    for count, line in enumerate(re.finditer("^.*$", textfile.read_text(path), re.MULTILINE), 1):
        if not line[0].strip():
            continue
        try:
            entry = {key.lower(): value for key, value in json.loads(line[0]).items()}
            number = limits.whole_number("frame", entry["frame"], 0, 2**63)
            yield number, bytes.fromhex(entry["payload"])
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise UraError(
                f'{path}, line {count}: expected a line like {{"frame": 0, "payload": "c0ffee"}}'
            ) from None
