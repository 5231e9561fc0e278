"""Looking in the residual for what the tracks do not hold yet, with a bounded amount of work."""

import numpy as np

from ura.detection.screening import energy_threshold
from ura.numerics.arrays import IndexArray, is_in, row_energy
from ura.refinement.cancellation import Canceller
from ura.refinement.following import follow
from ura.refinement.motion import Habits, forecast
from ura.refinement.scanning import Scan, scan_residual
from ura.refinement.seeding import pair_up
from ura.refinement.tracks import Readings, singles
from ura.refinement.verdict import DOUBT, Verdict
from ura.stitching import GAP

BUDGET = 5_000
BUDGET_PER_MESSAGE = 20
"""Work allowed in a frame, in beams scanned. It bounds the time that a hopeless frame takes."""
DEEP_COST = 400
CHUNK_COST = 0.25
"""What a deep search for pairs, and fitting one chunk for a round, count as."""
ROUND_TRACKS = 400
"""Tracks followed in a round."""
SURE_FALSE_ALARMS = 0.01
"""Codewords a slot that chance lifts above the level at which one is worth a fit on its own."""
STRAY_FALSE_ALARMS = 8.0
"""Codewords a slot that chance adds, once a scan shows that something is left."""
SHALLOW = (384, 16)
DEEP = (2048, 768)
"""Candidates a slot, and seeds, in a search for faint users."""
SEED_BATCH = 48
RETRY_GAIN = 0.04
"""A failed search is repeated once the noise has fallen by this share."""


class Searcher:
    """Scans a canceller's residual, and remembers what it has tried.

    Attributes:
        excess: In the last scan, how many standard deviations more codewords stood out than chance
            explains. It is large if many users are left.
    """

    def __init__(self, canceller: Canceller) -> None:
        self._canceller = canceller
        self._work = 0.0
        self._tried: dict[bytes, float] = {}
        self._scans: dict[int, Scan] = {}
        self.excess = 0.0

    def spent(self, messages: int) -> bool:
        """Whether the frame has had all the work that its messages so far earn it."""
        return self._work > BUDGET + BUDGET_PER_MESSAGE * messages

    def search(self, tracks: IndexArray, verdict: Verdict, habits: Habits) -> IndexArray:
        """The table with what was found: longer tracks in their places, and new ones after them."""
        self._work += CHUNK_COST * np.count_nonzero(tracks != GAP)
        faint = self._faint_users(verdict)
        thorough = bool(faint) or not verdict.accepted.any()
        grown = self._fill_gaps(tracks, verdict.readings, habits)
        gained = np.count_nonzero(grown != tracks) / tracks.shape[1]
        grown = np.concatenate([grown, self._find_strays(grown, everywhere=thorough)])
        # Seeds are dear, so they wait while the tracks at hand still grow quickly.
        if thorough and gained < SEED_BATCH:
            deep = faint > 1 or self.excess > 3
            grown = np.concatenate([grown, self._find_faint(grown, habits, deep)])
        return np.concatenate([grown, self._find_rivals(tracks, verdict, habits)])

    def _faint_users(self, verdict: Verdict) -> int:
        """Messages whose users one slot's energy might have missed. Where some are, more may be."""
        antennas = verdict.readings.channels.shape[2]
        needed = energy_threshold(antennas, self._canceller.codebook.size, 1.0) - 1
        strengths = verdict.predicted.gains[verdict.accepted] / self._canceller.probe_variance(0)
        return np.count_nonzero(strengths < 2 * needed)

    def _fill_gaps(self, tracks: IndexArray, readings: Readings, habits: Habits) -> IndexArray:
        """Follow the unfinished tracks, longest and strongest first."""
        gaps = (tracks == GAP).sum(1)
        rows = np.flatnonzero(gaps > 0)
        strength = row_energy(readings.channels[rows]).sum(1)
        rows = self._untried(tracks, rows[np.lexsort((-strength, gaps[rows]))], ROUND_TRACKS)
        tracks = tracks.copy()
        if len(rows):
            tracks[rows] = self._follow(tracks[rows], readings[rows], habits, tracks)
        return tracks

    def _find_rivals(self, tracks: IndexArray, verdict: Verdict, habits: Habits) -> IndexArray:
        """Tracks of one chunk, for codewords that might replace a complete track's weakest.

        A chunk that was picked when its track was short may not be the best now.
        """
        weakest = verdict.presence.argmin(1)
        doubtful = verdict.presence.min(1) < np.log(self._canceller.codebook.size) + DOUBT
        rows = np.flatnonzero(
            doubtful & (tracks != GAP).all(1) & (verdict.readings.present.sum(1) > 1)
        )
        rows = self._untried(tracks, rows, ROUND_TRACKS)
        cut = np.arange(len(rows)), weakest[rows]
        shorter, readings = tracks[rows], verdict.readings[rows]
        shorter[cut], readings.channels[cut], readings.variances[cut] = GAP, 0, np.inf
        rivals = np.where(shorter == GAP, self._follow(shorter, readings, habits, tracks), GAP)
        return rivals[(rivals != GAP).any(1)]

    def _find_strays(self, tracks: IndexArray, everywhere: bool) -> IndexArray:
        """Tracks of one chunk, for codewords that stand out by their energy.

        Args:
            everywhere: Scan every slot, even if the first and the last hold nothing.
        """
        count = tracks.shape[1]
        self._scans = {}
        self._scan(list(range(count)) if everywhere else sorted({0, count - 1}), tracks)
        level = STRAY_FALSE_ALARMS if self.excess > 4 else SURE_FALSE_ALARMS
        if not any(len(self._scans[slot].above(level, 1)) for slot in self._scans):
            return tracks[:0]
        self._scan([slot for slot in range(count) if slot not in self._scans], tracks)
        length = self._canceller.codebook.length
        strays = []
        for slot in range(count):
            room = min(length // 3 + 1, 2 * length - np.count_nonzero(tracks[:, slot] != GAP))
            strays.append(singles(self._scans[slot].above(level, room), slot, count))
        return np.concatenate(strays)

    def _find_faint(self, tracks: IndexArray, habits: Habits, deep: bool) -> IndexArray:
        """Grow tracks from pairs of weak codewords. It follows a scan of every slot."""
        depth, count = DEEP if deep else SHALLOW
        self._work += DEEP_COST * deep
        size = self._canceller.codebook.size
        candidates = []
        for slot in range(tracks.shape[1]):
            best = self._scans[slot].above(size, min(depth, size // 8))
            candidates.append(best[~is_in(best, tracks[:, slot])])
        seeds, readings = pair_up(self._canceller, candidates, count)
        waiting = np.arange(len(seeds))
        known = len(tracks)
        while len(rows := self._untried(seeds, waiting, SEED_BATCH)):
            batch = readings[rows]
            grown = self._follow(
                seeds[rows], batch, habits, np.concatenate([tracks, seeds[rows]]), 1
            )
            lengths = (grown != GAP).sum(1)
            surplus = forecast(batch, habits).evidence - np.log(size) * lengths
            good = (surplus > 0) & (lengths >= min(3, tracks.shape[1]))
            if not good.any():
                break
            tracks = np.concatenate([tracks, grown[good]])
            claimed = [is_in(a[waiting], b[b != GAP]) for a, b in zip(seeds.T, grown[good].T)]
            waiting = waiting[~np.any(claimed, 0)]
        return tracks[known:]

    def _untried(self, tracks: IndexArray, rows: IndexArray, count: int) -> IndexArray:
        """The first of the rows that are worth a search now. They count as tried from here on."""
        level = self._canceller.noise_level
        fresh = [
            r for r in rows if self._tried.get(tracks[r].tobytes(), np.inf) > level + RETRY_GAIN
        ]
        fresh = fresh[:count]
        self._tried.update((tracks[row].tobytes(), level) for row in fresh)
        return np.array(fresh, np.intp)

    def _follow(
        self,
        tracks: IndexArray,
        readings: Readings,
        habits: Habits,
        others: IndexArray,
        patience: int = 2,
    ) -> IndexArray:
        taken = [column[column != GAP] for column in others.T]
        grown, beams = follow(self._canceller, tracks, readings, habits, taken, patience)
        self._work += beams
        return grown

    def _scan(self, slots: list[int], tracks: IndexArray) -> None:
        canceller = self._canceller

        def scan_slot(slot: int) -> Scan:
            known = tracks[tracks[:, slot] != GAP, slot]
            return scan_residual(canceller.codebook, *canceller.residual_to_scan(slot), known)

        self._scans.update(zip(slots, canceller.map_slots(scan_slot, slots)))
        chance = min(100.0, canceller.codebook.size / 100)
        standing = sum(len(self._scans[slot].above(chance, 1 << 30)) for slot in self._scans)
        # A lone chunk stood out too, before it was fitted.
        lone = tracks[(tracks != GAP).sum(1) < min(3, tracks.shape[1])]
        standing += np.count_nonzero(lone[:, list(self._scans)] != GAP)
        expected = chance * len(self._scans)
        self.excess = (standing - expected) / np.sqrt(expected + 1)
