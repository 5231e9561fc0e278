"""Files that follow each other in time, as one stream."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ura.errors import UraError
from ura.numerics.arrays import ComplexArray
from ura.recordings.storage.streams import Span, Stream, agreed_facts


class Joined(Stream):
    """Each part starts where the one before it ends, or later if its own indices say so."""

    def __init__(self, name: str, parts: Sequence[Stream]) -> None:
        spans: list[Span] = []
        frame_starts: dict[int, int] = {}
        breaks: set[int] = set()
        times: dict[int, float] = {}
        self._parts, self._moves, self._stops = parts, [], []
        for part in parts:
            if part.antennas != parts[0].antennas:
                raise UraError(
                    f"{parts[0].name} holds {parts[0].antennas} antennas and {part.name} holds "
                    f"{part.antennas}, so they are not parts of one recording"
                )
            move = max(spans[-1].stop - part.spans[0].start, 0) if spans else 0
            spans += [Span(span.start + move, span.stop + move) for span in part.spans]
            frame_starts |= {index + move: n for index, n in part.facts.frame_starts.items()}
            breaks |= {index + move for index in part.facts.breaks}
            times |= {index + move: time for index, time in part.facts.times.items()}
            self._moves.append(move)
            self._stops.append(spans[-1].stop)
        facts = agreed_facts(parts, "parts")
        facts = replace(facts, frame_starts=frame_starts, breaks=frozenset(breaks), times=times)
        super().__init__(name, parts[0].antennas, spans, facts)
        self._current = parts[0]

    def read(self, start: int, count: int) -> ComplexArray:
        pieces, stop = [], start + count
        while start < stop:
            which = bisect_right(self._stops, start)
            if self._parts[which] is not self._current:
                self._current.rest()
                self._current = self._parts[which]
            length = min(stop, self._stops[which]) - start
            pieces.append(self._current.read(start - self._moves[which], length))
            start += length
        return np.concatenate(pieces, axis=1)


def order_notes(names: Sequence[str]) -> list[str]:
    """A line if the names are sorted as a shell sorts them, with part10 before part2."""

    def by_number(name: str) -> list[str]:
        return [piece.zfill(40) if piece.isdigit() else piece for piece in re.split(r"(\d+)", name)]

    if list(names) == sorted(names):
        for before, after in zip(names, names[1:]):
            if by_number(before) > by_number(after):
                return [f"{before} is joined before {after}: check the order of the files"]
    return []
