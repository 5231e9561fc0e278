"""Sent messages against received ones."""

from collections.abc import Iterable
from dataclasses import dataclass

from ura.bits import pack
from ura.numerics.arrays import BitArray


@dataclass(frozen=True)
class Score:
    """Counts of distinct messages. Scores of several frames add up with `+`."""

    sent: int = 0
    missed: int = 0
    false: int = 0

    @property
    def pe(self) -> float:
        """Missed over sent, the paper's error probability."""
        return self.missed / max(self.sent, 1)

    @property
    def errors(self) -> float:
        """Missed plus false, over sent."""
        return (self.missed + self.false) / max(self.sent, 1)

    def __add__(self, other: "Score") -> "Score":
        return Score(self.sent + other.sent, self.missed + other.missed, self.false + other.false)


def score_payloads(sent: Iterable[bytes], received: Iterable[bytes]) -> Score:
    """Compare one frame's payloads. Order and repeats do not matter."""
    wanted, got = set(sent), set(received)
    return Score(len(wanted), len(wanted - got), len(got - wanted))


def score(sent: BitArray, received: BitArray) -> Score:
    """Compare one frame's messages, each set given as (users, message_bits)."""
    return score_payloads(pack(sent), pack(received))
