"""What became of a stream, in numbers."""

from collections import defaultdict
from dataclasses import dataclass

from ura.air.faults import Fault
from ura.air.frame_stream import FrameResult
from ura.air.free import Packet

_NAMED_FRAMES = 5


@dataclass
class Counts:
    """The same on every way in.

    Attributes:
        seconds: Of air so far, with what gaps are known to have missed.
        gaps: Places where samples are missing.
        frames: All that were "decoded", "dropped", "refused" and "lost". See `FrameResult`.
        overloaded: Decoded frames that held users who could not be, or stretches of free-running
            air that held such bursts.
        messages: In those frames, or else free-running packets.
        withheld: More messages, which were kept back as too doubtful.
        shed: Seconds of air that the free-running receiver had no time for.
        taken: Seconds of air in which a neighbour was suppressed.
    """

    seconds: float = 0.0
    gaps: int = 0
    frames: int = 0
    decoded: int = 0
    dropped: int = 0
    refused: int = 0
    lost: int = 0
    overloaded: int = 0
    messages: int = 0
    withheld: int = 0
    shed: float = 0.0
    taken: float = 0.0

    def __post_init__(self) -> None:
        self._first: dict[str, list[int]] = defaultdict(list)

    @property
    def statuses(self) -> dict[str, int]:
        """The frames that were "decoded", "dropped", and "refused" or not whole."""
        refused = self.refused + self.lost
        return {"decoded": self.decoded, "dropped": self.dropped, "refused": refused}

    def add(self, result: FrameResult | Packet) -> None:
        """Count a frame or a packet."""
        if isinstance(result, Packet):
            self.messages += 1
            return
        frame, self.frames = result.frame, self.frames + 1
        self.messages += 0 if frame is None else len(frame.bits)
        self.withheld += 0 if frame is None else frame.withheld
        overloaded = ["overloaded"] if frame and frame.overloaded else []
        for fate in [result.status, *overloaded]:
            setattr(self, fate, getattr(self, fate) + 1)
            self._first[fate] = [*self._first[fate], result.number][:_NAMED_FRAMES]

    def totals(self, sent: str) -> list[Fault]:
        """A line on each kind of loss, for the end of a stream of this `sent`: frames or bursts."""
        gaps = counted(self.gaps, "gap")
        overloaded = f"{self._frames('overloaded')} held users"
        if not self.frames:
            overloaded = f"{counted(self.overloaded, 'overloaded moment')} held {sent}s"
        lines = {
            "gaps": f"{gaps} in the samples: {sent}s that one touches are lost",
            "lost": f"{self.lost:,} of {self.frames:,} frames were not whole",
            "refused": f"skipped {self._frames('refused')}",
            "dropped": f"had no time for {self._frames('dropped')}",
            "overloaded": f"{overloaded} that could not be decoded",
            "withheld": f"withheld {counted(self.withheld, 'doubtful message')} in all",
            "shed": f"skipped {self.shed / (self.seconds or 1):.1%} of the air",
        }
        return [Fault(f"total {name}", text) for name, text in lines.items() if getattr(self, name)]

    def _frames(self, fate: str) -> str:
        count, first = getattr(self, fate), self._first[fate]
        more = ", ..." if count > len(first) else ""
        return f"{counted(count, 'frame')} ({', '.join(map(str, first))}{more})"


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the singular or the plural."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
