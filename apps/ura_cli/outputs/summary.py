"""The summary that follows the messages of a recording."""

from collections import defaultdict
from dataclasses import dataclass, field

from ura.recordings import DecodedFrame, Recording
from ura.scoring import Score, score_payloads
from ura_cli.outputs.console import SHARED_CHUNKS, counted

_NAMED_FRAMES = 5
_NAMED_CAUSES = 5


@dataclass
class _Frames:
    """How many frames something happened to, and the first few of them."""

    count: int = 0
    first: list[int] = field(default_factory=list)

    def add(self, number: int) -> None:
        self.count += 1
        if len(self.first) < _NAMED_FRAMES:
            self.first.append(number)

    def __str__(self) -> str:
        more = ", ..." if self.count > len(self.first) else ""
        return f"{counted(self.count, 'frame')} ({', '.join(map(str, self.first))}{more})"


def gap_lines(recording: Recording, what: str) -> list[str]:
    """A line on the recording's gaps, if it has any. `what` they cost: "frames" or "bursts"."""
    gaps = sum(run.lost != 0 for run in recording.runs)
    return [f"{counted(gaps, 'gap')} in the samples: {what} that one touches are lost"] * (gaps > 0)


class Tally:
    """Counts frames and messages, and errors where `sent` gives each frame's payloads."""

    def __init__(self, sent: dict[int, set[bytes]] | None) -> None:
        self.frames = self.messages = 0
        self.refused: dict[str, _Frames] = defaultdict(_Frames)
        self._overloaded, self._shared = _Frames(), _Frames()
        self._sent = sent
        self._score = Score()

    def add(self, result: DecodedFrame, shown: list[bytes]) -> None:
        """Count one frame. `shown` holds its messages, or the packets that it completed."""
        if result.frame is None:
            named = result.problem in self.refused or len(self.refused) < _NAMED_CAUSES
            self.refused[str(result.problem) if named else "other causes"].add(result.number)
            return
        self.frames += 1
        self.messages += len(result.payloads)
        if result.frame.shared_chunks:
            self._shared.add(result.number)
        elif result.frame.overloaded:
            self._overloaded.add(result.number)
        if self._sent is not None:
            self._score += score_payloads(self._sent.pop(result.number, ()), shown)

    def headline(self) -> str:
        """The messages and frames so far."""
        return f"{counted(self.messages, 'message')} in {counted(self.frames, 'frame')}"

    def lines(self, recording: Recording) -> list[str]:
        """What went wrong, then the totals."""
        lines = [f"skipped {frames}: {cause}" for cause, frames in self.refused.items()]
        lines += gap_lines(recording, "frames")
        if self._shared.count:
            lines.append(f"messages were lost in {self._shared}: {SHARED_CHUNKS}")
        if self._overloaded.count:
            lines.append(f"overloaded: {self._overloaded} held users that could not be decoded")
        lines.append(f"{self.headline()}, from {counted(recording.antennas, 'antenna')}")
        if self._sent is not None:
            score = sum((score_payloads(lost, ()) for lost in self._sent.values()), self._score)
            lines.append(
                f"sent {score.sent:,}, missed {score.missed:,}, false {score.false:,}, "
                f"Pe {score.pe:.2g}"
            )
        return lines
