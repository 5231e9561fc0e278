"""Decoding one piece: search, read, cancel, and again wherever that changed something.

The margins are searched only as far as the core's bursts need them.
"""

import threading
from dataclasses import dataclass

import numpy as np

from ura.air.free import coding, repair
from ura.air.free.chirp_search import (
    CLEAR,
    HOP_BLOCKS,
    HOP_SYMBOLS,
    Candidate,
    find_candidates,
)
from ura.air.free.pieces import GUARD_HOPS, SAME_TIME, Heard, Piece, residual_of
from ura.air.free.residual import BLOCK_SYMBOLS
from ura.air.free.slot_reader import NAMING_SLOTS, Reading, read_bursts
from ura.air.free.subtraction import Replica
from ura.parallel.threads import serial_blas

_OVERLAP = 16.0
"""Symbols before its core that a piece also answers for, as two estimates of a time differ."""
# Work is repeated where the residual has lost this share of its energy since.
_WORTH_SEARCHING = 0.01
# A core that starts this far above the quietest block may lie under a long burst from the margin.
_RAISED_FLOOR = 1.5
# A burst may start where a block's energy exceeds the last one's by so many standard deviations.
_RISE = 3.5
# A burst that runs past the samples has no check, and is cancelled if every slot scores this.
_SURE_SCORE = 6.0
_MAX_ROUNDS = 100


@dataclass(eq=False)
class _Cancelled:
    """A burst that has been taken out. One that runs past the samples has no payload."""

    payload: bytes | None
    indices: list[int]
    replica: Replica

    def covers(self, indices: list[int], candidate: Candidate, symbols: float) -> bool:
        """Whether this is the burst behind a candidate that is at most so many symbols away."""
        return (
            abs(self.replica.time - candidate.time) < symbols
            and self.indices[:NAMING_SLOTS] == indices[:NAMING_SLOTS]
        )


def decode_piece(piece: Piece, stop: threading.Event | None = None) -> list[Heard]:
    """The bursts that start in the core or just before it, earliest first."""
    with serial_blas:
        decoder = _Decoder(piece)
        decoder.take_the_clearest()
        for _ in range(_MAX_ROUNDS):
            if (stop and stop.is_set()) or not decoder.improve():
                break
        return decoder.heard()


class _Decoder:
    """The state of one piece. Hops are counted from the start of its residual."""

    def __init__(self, piece: Piece) -> None:
        self._band, self._origin = piece.band, piece.first - 1
        self._residual = residual_of(piece.hops, piece.band.oversampling)
        self._hops = len(piece.hops) + 2
        self._core = range(piece.core.start - self._origin, piece.core.stop - self._origin)
        self._searched_at = np.full(self._hops, np.inf)
        self._failed: list[tuple[Reading, float]] = []
        self._cancelled: list[_Cancelled] = []
        self._span = range(0)
        self._widen(self._core.start - GUARD_HOPS, self._core.stop + GUARD_HOPS)

    def take_the_clearest(self) -> None:
        """Do a quick first round where the level rises, so that the full search runs once."""
        span = np.array(self._span)
        blocks = self._residual.energy[span[:, None] * HOP_BLOCKS + np.arange(-1, HOP_BLOCKS + 1)]
        spread = (2 / (len(self._residual.samples) * self._residual.block)) ** 0.5
        rising = (blocks[:, 1:] > (1 + _RISE * spread) * blocks[:, :-1]).any(axis=1)
        self._take(find_candidates(self._residual, self._band, span[rising], CLEAR), hurry=True)

    def improve(self) -> bool:
        """Do the cheapest thing that changes something, and say whether anything did."""
        return (
            self._take(self._candidates(), hurry=True)
            or self._refit()
            or self._reach_into_margins()
            or self._read_again_with_care()
            or self._notch()
        )

    def _take(self, candidates: list[Candidate], hurry: bool) -> bool:
        """Read the candidates and cancel those that are bursts. Say whether any was."""
        found = self._cancel_new(read_bursts(self._residual, candidates, self._is_new, hurry))
        if found:
            self._refit()
        return found

    def _read_again_with_care(self) -> bool:
        coasted = [reading.candidate for reading, _ in self._failed if reading.coasted]
        self._failed = [failure for failure in self._failed if not failure[0].coasted]
        self._take(coasted, hurry=False)
        return bool(coasted)

    def heard(self) -> list[Heard]:
        """What was decoded for the core."""
        heard: list[Heard] = []
        first, stop = self._core.start * HOP_SYMBOLS - _OVERLAP, self._core.stop * HOP_SYMBOLS
        for burst in self._cancelled:
            replica = burst.replica
            if burst.payload is not None and first <= replica.time < stop:
                new = Heard(
                    burst.payload,
                    burst.indices,
                    self._origin,
                    replica.time,
                    replica.frequency,
                    replica.power / (replica.noise + 1e-36),
                    replica.channel * np.float32(self._residual.scale),
                )
                if not any(new.repeats(old) for old in heard):
                    heard.append(new)
        return sorted(heard, key=lambda burst: burst.time)

    def _widen(self, first: int, stop: int) -> bool:
        """Search these hops from now on, and say whether any is new."""
        span = range(max(first, 1), min(stop, self._hops - 1))
        wider, self._span = span != self._span, span
        return wider

    def _candidates(self) -> list[Candidate]:
        """Search the hops that have changed, and take up the failed readings that have."""
        blocks = self._residual.energy
        energy = blocks.reshape(-1, HOP_BLOCKS).sum(axis=1)
        energy[:-1] += blocks[HOP_BLOCKS::HOP_BLOCKS]
        stale = (energy < (1 - _WORTH_SEARCHING) * self._searched_at) & (energy > 0)
        stale[: self._span.start] = stale[self._span.stop :] = False
        self._searched_at[stale] = energy[stale]
        candidates = find_candidates(self._residual, self._band, np.flatnonzero(stale))
        failed, self._failed = self._failed, []
        for reading, before in failed:
            if stale[int(reading.candidate.time) // HOP_SYMBOLS]:
                continue
            if self._energy(reading.candidate.time, reading.end) < (1 - _WORTH_SEARCHING) * before:
                candidates.append(reading.candidate)
            else:
                self._failed.append((reading, before))
        return candidates

    def _is_new(self, reading: Reading) -> bool:
        """Whether it is more than what a replica has left behind. A far echo gets its own."""
        return not any(
            burst.covers(reading.best, reading.candidate, 1) for burst in self._cancelled
        )

    def _cancel_new(self, readings: list[Reading]) -> bool:
        """Take out the readings that are bursts, and say whether there were any."""
        new: list[_Cancelled] = []
        for reading in readings:
            indices, payload = repair.checked(reading) or (self._cut_short(reading), None)
            candidate, named = reading.candidate, indices or reading.best
            if any(burst.covers(named, candidate, 1) for burst in self._cancelled):
                continue
            if not indices:
                self._failed.append((reading, self._energy(candidate.time, reading.end)))
            elif not any(burst.covers(indices, candidate, SAME_TIME) for burst in new):
                replica = Replica(self._residual, indices, reading.track)
                replica.cancel()
                new.append(_Cancelled(payload, indices, replica))
        self._cancelled += new
        self._residual.refresh()
        return bool(new)

    def _cut_short(self, reading: Reading) -> list[int]:
        """The codewords of a burst that is surely there but runs past the samples, or none."""
        last = (self._hops - 1) * HOP_SYMBOLS
        count = int(last - reading.candidate.time - coding.PREAMBLE_LENGTH) // coding.SLOT_LENGTH
        if not 2 < count < min(reading.slots, len(reading.choices)):
            return []
        sure = all(scores[0] > _SURE_SCORE for scores in reading.scores[:count])
        return reading.best[: count + 1] if sure else []

    def _refit(self) -> bool:
        """Fit again the bursts whose surroundings have grown quieter, and say if any had."""
        replicas = [burst.replica for burst in self._cancelled if burst.replica.outdated()]
        for replica in replicas:
            replica.cancel()
        self._residual.refresh()
        return bool(replicas)

    def _reach_into_margins(self) -> bool:
        """Search a margin if a long burst leads into it, and say whether that is new."""
        first, stop = self._span.start, self._span.stop
        for reading, _ in self._failed:
            if reading.credible:
                stop = max(stop, int(reading.end) // HOP_SYMBOLS + 1)
        energy = self._residual.energy
        floor = energy[self._residual.filled == 1].min(initial=np.inf)
        if energy[self._core.start * HOP_BLOCKS] > _RAISED_FLOOR * floor:
            first = 0
        return self._widen(first, stop)

    def _notch(self) -> bool:
        """Bursts may have hidden a tone from the first look."""
        return bool(self._cancelled) and self._residual.notch_new_tones()

    def _energy(self, first: float, stop: float) -> float:
        """In the blocks that hold these symbols."""
        blocks = slice(int(first) // BLOCK_SYMBOLS, int(stop) // BLOCK_SYMBOLS + 1)
        return float(self._residual.energy[blocks].sum())
