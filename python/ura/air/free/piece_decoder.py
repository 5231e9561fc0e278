"""Decoding one piece: search, read, cancel, and again wherever that changed something.

The margins are searched only as far as the core's bursts need them.
"""

import math
import threading
from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from ura.air.free.cancelling.cancelled import Burst, Cancelled
from ura.air.free.conditioning import HOP_BLOCKS, HOP_SAMPLES, HOP_SYMBOLS, hops_of
from ura.air.free.format.burst_format import AMPLITUDE, BurstFormat
from ura.air.free.format.modulation import SAMPLES_PER_SYMBOL
from ura.air.free.interference.covariances import BLOCK_SYMBOLS
from ura.air.free.interference.neighbours import Neighbours
from ura.air.free.overload import find_overloads
from ura.air.free.pieces import GUARD_HOPS, Decoded, Packet, Piece, Recent
from ura.air.free.reading.slot_reader import SlotReader, Transcript
from ura.air.free.residual import Residual, residual_of, runs_of
from ura.air.free.search import chirp_search
from ura.air.free.search.chirp_search import CLEAR, CROWDED, USUAL, Candidate, Chances, threshold
from ura.parallel.threads import serial_blas

_OVERLAP = 16.0
"""Symbols before its core that a piece also answers for, as two estimates of a time differ."""
# A search or a reading is repeated where the residual has fallen to this share since. So is a
# fit: at once after a steep fall, and after a slight one when nothing else is left to do.
_WORTH_SEARCHING, _STEEP_FALL, _SLIGHT_FALL = 0.9, 0.15, 0.7
# A core that starts this far above the quietest block may lie under a long burst from the margin.
_RAISED_FLOOR = 1.5
_FEW_CHIRPS = 4
"""Bursts count as apart in a hop that holds at most so many chirps."""
_ONSET = 1.15
"""A burst visibly begins where a block is so much louder than the one before."""
# A crowd is so many bursts that began in one hop, behind which so many times the noise is left.
_CROWD, _CROWDED_FLOOR = 6, 5.0
_MANY_UNCHECKED = 16
"""With so many bursts that will not decode, a piece may have no quiet moment."""
_CLEAR_CHANCE = 1e-11
_STRONG_SCORE = 100.0
"""A preamble that scores this is worth cancelling, whatever follows it."""
_PLAIN_FIT = 12.0
"""A burst whose slots score this stands above all else, and must not be taken for a neighbour."""
_PLACES_IN_A_CYCLE = 200
_RIDGES = 4
"""So many ridges may lead to no burst, and two more for each that does."""
_MAX_ROUNDS = 200
_READ_AHEAD = 3
"""Hops past those that are searched, which hold the rest of a short burst."""


class _Failure(NamedTuple):
    """A candidate that may yet be a burst, and the residual's energy up to its `end`."""

    candidate: Candidate
    credible: bool
    end: float
    energy: float


def decode_piece(piece: Piece, stop: threading.Event | None = None) -> Decoded:
    """Find what is in a piece's core."""
    core = range(piece.core.start - piece.first + 1, piece.core.stop - piece.first + 1)
    with serial_blas, residual_of(piece.hops, piece.waveform.band.oversampling, core) as residual:
        decoder = _Decoder(piece, residual, core)
        while decoder.skim() and not (stop and stop.is_set()):
            pass
        for _ in range(_MAX_ROUNDS):
            if (stop and stop.is_set()) or not decoder.improve():
                break
        return decoder.result()


@cache
def prepare(waveform: BurstFormat) -> None:
    """Load or compile the inner loops and build the tables, by decoding a burst and a sweep."""
    modulation = waveform.band.modulation
    burst = modulation.samples(modulation.framing.encode(b"", 0), 1.0)
    turned = burst * np.exp(1j * np.linspace(0, 1, len(burst)) ** 2)
    neighbour = np.exp(2e-5j * np.arange(-4096, 4096) ** 2)
    samples = np.pad(np.r_[turned, neighbour], 512).astype(np.complex64)
    hops = hops_of(np.array([samples, samples]), waveform.band.oversampling)
    decode_piece(Piece(waveform, 0, hops, range(len(hops))))


def _hop_of(candidate: Candidate) -> int:
    return int(candidate.time + 1) // HOP_SYMBOLS


class _Decoder:
    """The state of one piece. Hops are counted from the start of its residual."""

    def __init__(self, piece: Piece, residual: Residual, core: range) -> None:
        self._band, self._symbol_rate = piece.waveform.band, piece.waveform.symbol_rate
        self._residual, self._origin = residual, piece.first - 1
        self._reader = SlotReader(self._residual, self._band.modulation)
        self._cancelled = Cancelled(self._residual, self._reader)
        self._neighbours = Neighbours(self._residual)
        self._hops = len(piece.hops) + 2
        self._core = core
        self._searched_at = np.full(self._hops, np.inf)
        self._lone: dict[int, list[Candidate]] = {}
        self._mirrored = False
        self._mirror_images: list[Candidate] = []
        self._failed: list[_Failure] = []
        self._salvaged: set[tuple[int, int]] = set()
        self._ridges = _RIDGES
        self._span = range(0)
        self._widen(core.start, core.stop)
        self._guard()

    def improve(self) -> bool:
        """Do the cheapest thing that changes something, and say whether anything did."""
        return (
            self._search()
            or self._cancelled.refit(_SLIGHT_FALL)
            or self._admit_mirrored()
            or self._guard()
            or self._reach_forward()
            or self._residual.notch_new_tones()
            or self._reach_back()
            or self._salvage(_PLAIN_FIT)
            or self._follow_ridges()
            or self._comb_crowds()
            or self._suppress()
            or self._cancelled.reread()
            or self._salvage(0.0)
        )

    def result(self) -> Decoded:
        """What the core held."""
        no_quiet = sum(burst.payload is None for burst in self._cancelled) >= _MANY_UNCHECKED
        searched = np.isfinite(self._searched_at).repeat(HOP_BLOCKS)
        overloads = find_overloads(self._residual, searched & ~self._neighbours.taken, no_quiet)
        # Where a crowd begins and ends, it can pass for a neighbour.
        taken = [] if overloads else self._neighbours.certain()
        first, stop = self._core.start * HOP_SYMBOLS - _OVERLAP, self._core.stop * HOP_SYMBOLS
        senses = {
            self._packet(burst, burst.payload): burst.reading.candidate.sense
            for burst in self._cancelled
            if burst.payload is not None and first <= burst.replica.time < stop
        }
        packets = sorted(Recent().new(senses), key=lambda packet: packet.start)
        mirrored = {packet for packet in packets if senses[packet] < 0}
        return Decoded(packets, mirrored, self._in_core(taken), self._in_core(chain(*overloads)))

    def _packet(self, burst: Burst, payload: bytes) -> Packet:
        replica, modulation = burst.replica, self._band.modulation
        began = round((replica.time - modulation.lead) * SAMPLES_PER_SYMBOL)
        return Packet(
            payload,
            max(self._origin * HOP_SAMPLES + began, 0),
            replica.frequency * self._symbol_rate,
            10 * math.log10(replica.power / (replica.noise + 1e-36) + 1e-10),
            replica.channel * np.float32(self._residual.scale / AMPLITUDE),
            nonce=modulation.framing.nonce_of(burst.indices),
        )

    def _in_core(self, blocks: Iterable[int]) -> list[int]:
        """Those that lie in the core, counted from the start of the stream."""
        first = self._origin * HOP_BLOCKS
        return [first + block for block in blocks if block // HOP_BLOCKS in self._core]

    def _widen(self, first: int, stop: int) -> bool:
        """Search these hops from now on, and say whether any is new."""
        span = range(max(first, 1), min(stop, self._hops - 1))
        if wider := span != self._span:
            self._residual.load(range(span.start - 1, span.stop + _READ_AHEAD))
            self._span = span
        return wider

    def _search(self) -> bool:
        """Read what is new or has changed, cancel the bursts, and say whether there were any."""
        found, clear = False, threshold(len(self._residual.samples), _CLEAR_CHANCE)
        for candidate in self._candidates():
            # A faint one can wait for the next search, if there is going to be one.
            if candidate.score > clear or not self._has_changed(_hop_of(candidate)):
                found |= self._take(candidate)
        if found:
            self._cancelled.refit(_STEEP_FALL)
        return found

    def skim(self) -> bool:
        """Cancel the clear bursts where the level rises, and say whether there were any.

        That takes half the antennas, and spares a careful search the first of its two turns.
        """
        residual, energy = self._residual, self._residual.energy
        rises = np.append(False, energy[1:] > _ONSET * energy[:-1])
        hops = {run.start // HOP_BLOCKS for run in runs_of(rises)}.intersection(self._span)
        candidates, lone = self._find(sorted(hops), CLEAR, -(-len(residual.samples) // 2))
        # In a crowd, the order in which bursts are cancelled matters, and needs the careful search.
        strong = (each for each in candidates if each.score > _STRONG_SCORE and each.sense > 0)
        apart = (each for each in strong if len(lone.get(_hop_of(each), ())) <= _FEW_CHIRPS)
        if found := sum(map(self._take, apart)):
            self._cancelled.refit(_STEEP_FALL)
        return found > 0

    def _find(
        self, hops: list[int], chances: Chances, antennas: int = 0
    ) -> tuple[list[Candidate], dict[int, list[Candidate]]]:
        antennas = antennas or len(self._residual.samples)
        search = chirp_search.search_for(self._band, antennas, chances, self._mirrored)
        return chirp_search.find_candidates(self._residual, self._band, hops, search)

    def _has_changed(self, hop: int) -> bool:
        energy = self._residual.energy_in(hop * HOP_SYMBOLS, (hop + 1) * HOP_SYMBOLS)
        return hop in self._span and 0 < energy < _WORTH_SEARCHING * self._searched_at[hop]

    def _candidates(self) -> list[Candidate]:
        """Search the hops that have changed, and take up the failed readings that have."""
        energy_in = self._residual.energy_in
        stale = {hop for hop in self._span if self._has_changed(hop)}
        for hop in stale:
            self._searched_at[hop] = energy_in(hop * HOP_SYMBOLS, (hop + 1) * HOP_SYMBOLS)
        candidates, lone = self._find(sorted(stale), USUAL)
        self._lone |= {hop: lone[hop] for hop in lone if hop in self._core}
        if not self._mirrored:
            earlier = [each for each in self._mirror_images if _hop_of(each) not in stale]
            self._mirror_images = earlier + [each for each in candidates if each.sense < 0]
            candidates = [each for each in candidates if each.sense > 0]
        failed, self._failed = self._failed, []
        for failure in failed:
            if int(failure.candidate.time) // HOP_SYMBOLS in stale:
                continue
            if energy_in(failure.candidate.time, failure.end) < _WORTH_SEARCHING * failure.energy:
                candidates.append(failure.candidate)
            else:
                self._failed.append(failure)
        return candidates

    def _admit_mirrored(self) -> bool:
        """Most bands hold no mirrored burst, so those are read last, until one has shown."""
        images, self._mirror_images = self._mirror_images, []
        if any(reading and reading.credible for reading in map(self._reader.read, images)):
            self._mirrored = True
            self._searched_at[:] = np.inf
            return True
        return False

    def _take(self, candidate: Candidate) -> bool:
        """Read a candidate, and cancel it if it is a new burst."""
        reading = self._reader.read(candidate)
        if reading and self._cancelled.holds(reading.best, reading.time):
            return False
        if reading and self._cancelled.add_checked(reading):
            return True
        if reading or candidate.score > _STRONG_SCORE:
            self._note_failure(candidate, reading)
        return False

    def _note_failure(self, candidate: Candidate, reading: Transcript | None) -> None:
        modulation = self._band.modulation
        end = reading.end if reading else candidate.time + modulation.symbols_in(1, 0)
        energy = self._residual.energy_in(candidate.time, end)
        self._failed.append(_Failure(candidate, bool(reading and reading.credible), end, energy))

    def _salvage(self, least: float) -> bool:
        """Cancel what can be of the bursts that will not decode. Say whether there were any.

        Args:
            least: The score that half of a burst's slots must have.
        """
        found, cancelled = False, self._cancelled
        for candidate, credible, _, _ in self._failed:
            place = round(candidate.time), round(candidate.frequency * _PLACES_IN_A_CYCLE)
            if place in self._salvaged or not (credible or candidate.score > _STRONG_SCORE):
                continue
            reading = self._reader.read(candidate, anything=True)
            if reading and np.median(reading.fits) >= least:
                self._salvaged.add(place)
                found |= cancelled.add_checked(reading) or cancelled.add_unchecked(reading)
        return found

    def _follow_ridges(self) -> bool:
        """Look for a burst behind each chirp that is left, until one is found."""
        # Suppressing a neighbour leaves mirror images of chirps, which lead nowhere.
        taken = self._neighbours.taken.reshape(-1, HOP_BLOCKS).any(axis=1)
        hops = [hop for hop in self._lone if not taken[hop]]
        chirps = sorted(((c.score, hop, c) for hop in hops for c in self._lone[hop]), reverse=True)
        for _, hop, chirp in chirps:
            if not self._ridges:
                break
            self._lone[hop].remove(chirp)
            if not self._reader.hears(chirp):  # It has gone with a burst of another hop.
                continue
            for candidate in chirp_search.along_ridge(self._band, chirp):
                reading = self._reader.read(candidate)
                if reading and self._cancelled.add_checked(reading):
                    self._ridges += 2
                    return True
            self._ridges -= 1
        return False

    def _comb_crowds(self) -> bool:
        """Search with far more care where many bursts began, and much is still left."""
        began = Counter(int(burst.replica.time) // HOP_SYMBOLS for burst in self._cancelled)
        hops = [
            hop
            for hop, count in began.items()
            if count >= _CROWD and hop in self._core and self._is_raised(hop + 1, _CROWDED_FLOOR)
        ]
        # A crowd's chirps could pass for a neighbour, so all else is tried before that.
        if hops and (self._cancelled.reread() or self._salvage(0.0)):
            return True
        found = False
        for candidate in self._find(hops, CROWDED)[0]:
            found |= self._take(candidate)
        return found

    def _guard(self) -> bool:
        """Search the guards where they hold more than noise, and say whether that is new."""
        core, span, residual = self._core, self._span, self._residual
        loud = residual.energy.reshape(-1, HOP_BLOCKS).max(axis=1) > _ONSET * residual.floor
        first = core.start - (GUARD_HOPS if loud[core.start - 1] else 0)
        stop = core.stop + (GUARD_HOPS if loud[core.stop : core.stop + GUARD_HOPS].any() else 0)
        return self._widen(min(first, span.start), max(stop, span.stop))

    def _reach_forward(self) -> bool:
        """Search on as far as a burst of the core lasts, and say whether that is new."""
        ends = [
            int(failure.end) // HOP_SYMBOLS + 1
            for failure in self._failed
            if failure.credible and failure.candidate.time < self._core.stop * HOP_SYMBOLS
        ]
        return self._widen(self._span.start, max([self._span.stop, *ends]))

    def _reach_back(self) -> bool:
        """Search further back if a long burst may lead into the core."""
        first = self._core.start - 4 * (self._core.start - self._span.start)
        ends = self._span.start, self._core.start
        raised = all(self._is_raised(hop, _RAISED_FLOOR) for hop in ends)
        return raised and self._widen(first, self._span.stop)

    def _is_raised(self, hop: int, ratio: float) -> bool:
        """Whether the hop starts that far above the quietest block."""
        return bool(self._residual.energy[hop * HOP_BLOCKS] > ratio * self._residual.floor)

    def _suppress(self) -> bool:
        """Take out neighbours, and at once refit the bursts there, or a search would find them."""
        # Before the core lie the tails of earlier bursts, which matter only if they reach it.
        hops = self._span if self._is_raised(self._core.start, _ONSET) else self._core
        changed = set(self._neighbours.suppress(range(hops.start, self._span.stop)))
        for burst in self._cancelled if changed else ():
            first, last = int(burst.replica.time), int(burst.replica.end)
            if not changed.isdisjoint(range(first // BLOCK_SYMBOLS, last // BLOCK_SYMBOLS + 1)):
                burst.replica.cancel()
        return bool(changed)
