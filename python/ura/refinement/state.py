"""Everything that refinement knows about a frame. Each step reads this and changes it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np

from ura.codebooks import Codebook
from ura.codebooks.shifted import ShiftedCodebook
from ura.detection.base import Detection
from ura.detection.screening import Scan
from ura.detection.support import Support
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray, row_energy
from ura.numerics.whitening import Noise, measure_noise
from ura.parallel.threads import Mapper
from ura.refinement.firmness import is_distinct
from ura.refinement.motion import Forecast, Habits, align, forecast
from ura.refinement.offsets import Offsets, floor_margin
from ura.refinement.tracks import Readings, Sightings, adopt_strays, lengths, ownership
from ura.stitching import GAP

BUDGET = 5_000
BUDGET_PER_MESSAGE = 200
"""Work allowed in a frame, in beams scanned. It bounds the time that a hopeless frame takes."""
RETRY_GAIN = 0.04
"""A failed search is repeated once the noise has fallen by this share."""
STRONG = 1.5
"""If every user has this SNR in a slot, the last of the leakage is unlikely to hide another."""
TURN_SLACK = 1.0
"""Radians a slot by which a user may turn more or less than its codewords' shifts say."""
# No channel estimate is trusted beyond this share of its own power, for rounding's sake.
_PRECISION = 1e-11


@dataclass(frozen=True, eq=False)
class Outlook:
    """A table of tracks as some sightings show it.

    Attributes:
        owners: (tracks, slots) how many tracks hold each chunk's codeword; 0 at a gap.
        predicted: Each chunk's channel, from the readings of the track's other slots. A shared
            codeword settles the phases of those who share it.
    """

    tracks: IndexArray
    sightings: Sightings
    habits: Habits
    owners: IndexArray
    readings: Readings
    predicted: Forecast

    @cached_property
    def firm(self) -> BoolArray:
        """(tracks,) those that are whole, and that no other linking could better."""
        return (self.tracks != GAP).all(1) & is_distinct(self.readings, self.predicted, self.habits)

    @cached_property
    def heard(self) -> Readings:
        """The readings, and for each shared chunk what its other owners' forecasts leave of it."""
        if not (shared := self.owners > 1).any():
            return self.readings
        seen, channels = self.sightings, self.readings.channels.copy()
        rows, variances = seen.rows(self.tracks)[shared], self.readings.variances.copy()
        means, spreads = self.predicted.means[shared], self.predicted.variances[shared]
        summed, spread = seen.totals(rows, means, spreads)
        channels[shared] = seen.channels[rows] - summed[rows] + means
        variances[shared] = seen.variances[rows] + np.maximum(spread[rows] - spreads, 0)
        return Readings(channels, variances, self.readings.turns)


@dataclass(frozen=True, eq=False)
class Verdict:
    """How well the frame bears out each track of an outlook.

    Attributes:
        presence: (tracks, slots) log likelihood ratio of each chunk, given the rest of its track.
        accepted: (tracks,) complete, and sure enough to report.
        pieces: (tracks,) not accepted, though surely part of a real user.
    """

    outlook: Outlook
    presence: FloatArray
    accepted: BoolArray
    pieces: BoolArray

    @property
    def messages(self) -> int:
        """Tracks accepted."""
        return int(self.accepted.sum())


@dataclass(frozen=True, eq=False)
class Paths:
    """The last fit of the tracks' taps, on the antennas.

    Attributes:
        starts: (tracks,) the whole delay from which a track's `lags` count.
        taps: (tracks, orders, lags, antennas).
        delays: (tracks,) of the strongest path, in symbols, and `channels` its mean channel.
        wander: (tracks, blocks) each sender's phase beyond its (tracks,) `turns`.
        absorbed: The share of the noise that the fit took out of the residual.
    """

    tracks: IndexArray
    starts: IndexArray
    lags: IndexArray
    taps: ComplexArray
    delays: FloatArray
    channels: ComplexArray
    turns: FloatArray
    wander: FloatArray
    absorbed: float

    def rows(self, tracks: IndexArray) -> tuple[IndexArray, BoolArray]:
        """The row that each of some later tracks has most in common with, and if that is much."""
        common = np.zeros((len(tracks), len(self.tracks)), np.int8)
        for later, own in zip(tracks.T, self.tracks.T):
            common += (later[:, None] == own) & (own != GAP)
        return common.argmax(1), common.max(1) >= min(2, tracks.shape[1])


@dataclass(frozen=True, eq=False)
class Pairing:
    """Tracks of faint chunks, best first, and how deep and at what noise they were found."""

    seeds: IndexArray
    depth: int
    level: float


@dataclass(eq=False)
class Effort:
    """What the search has done so far.

    Attributes:
        work: In beams scanned.
        tried: The noise level at which each track was last followed.
        scans: By slot, of the residuals in `scanned`.
        candidates: By slot, a depth, and that many codewords with their channels in this residual.
        excess: How many standard deviations more codewords stood out in them than chance explains.
    """

    work: float = 0.0
    tried: dict[bytes, float] = field(default_factory=dict)
    scans: dict[int, Scan] = field(default_factory=dict)
    scanned: dict[int, ComplexArray] = field(default_factory=dict)
    candidates: dict[int, tuple[int, IndexArray, ComplexArray]] = field(default_factory=dict)
    excess: float = 0.0
    pairing: Pairing | None = None

    def spent(self, messages: int) -> bool:
        """Whether the frame has had all the work that its messages so far earn it."""
        return self.work > BUDGET + BUDGET_PER_MESSAGE * messages

    def untried(self, tracks: IndexArray, rows: IndexArray, count: int, level: float) -> IndexArray:
        """The first of the rows that are worth following now. They count as tried from here on."""
        due = (r for r in rows if self.tried.get(tracks[r].tobytes(), np.inf) > level + RETRY_GAIN)
        fresh = list(islice(due, count))
        self.tried.update((tracks[row].tobytes(), level) for row in fresh)
        return np.array(fresh, np.intp)


@dataclass(eq=False)
class State:
    """One frame in refinement.

    Attributes:
        slots: (slots, slot_length, antennas) samples.
        leakage: The part of them that the users' offsets add to their codewords.
        supports: Each slot's fitted codewords and residual, on the antennas.
        noise: Of the residuals. Sightings and forecasts are in its whitener's coordinates.
        fall: By how much the last fit lowered `noise.level`.
        tracks: (tracks, slots). A step replaces the table, and never writes into it.
    """

    slots: ComplexArray
    codebook: Codebook
    offsets: Offsets | None
    map_slots: Mapper
    leakage: ComplexArray
    supports: list[Support]
    noise: Noise
    sightings: Sightings
    tracks: IndexArray
    habits: Habits
    effort: Effort = field(default_factory=Effort)
    fall: float = 0.0
    paths: Paths | None = None
    verdict: Verdict = field(init=False)
    _outlook: Outlook | None = None

    @classmethod
    def start(
        cls,
        slots: ComplexArray,
        codebook: Codebook,
        detections: Sequence[Detection],
        tracks: IndexArray,
        offsets: Offsets | None,
        map_slots: Mapper,
    ) -> "State":
        """Take over from detection and stitching."""
        supports = [Support(slot, codebook) for slot in slots]
        list(map_slots(Support.adopt, supports, slots, detections))
        noise = noise_of(supports)
        seen = sight(supports, noise)
        turn = 2 * np.pi * offsets.max_frequency * codebook.length if offsets else 0.0
        turn = TURN_SLACK if codebook.shifts > 1 else turn
        fit = np.zeros_like(slots), supports, noise, seen
        tracks = adopt_strays(tracks, seen, codebook.size)
        return cls(slots, codebook, offsets, map_slots, *fit, tracks, Habits(max_turn=turn))

    @property
    def outlook(self) -> Outlook:
        """The tracks as they stand. Most steps change nothing in most rounds, so it is kept."""
        last, tracks, seen = self._outlook, self.tracks, self.sightings
        current = last and last.sightings is seen and last.habits == self.habits
        if last and current and np.array_equal(last.tracks, tracks):
            return last
        owners = ownership(tracks, self.codebook.size)
        readings = seen.read(tracks, owners == 1)
        predicted = forecast(readings, self.habits)
        rows = seen.rows(tracks)
        for row in np.unique(rows[owners > 1]) if self.habits.max_turn else ():
            means, wobbles = predicted.means[rows == row], predicted.wobbles[rows == row]
            predicted.means[rows == row] = align(seen.channels[row], means, wobbles)
        self._outlook = Outlook(tracks, seen, self.habits, owners, readings, predicted)
        return self._outlook

    @property
    def grew(self) -> bool:
        """Whether the search has added anything since the verdict."""
        return not np.array_equal(self.tracks, self.verdict.outlook.tracks)

    @property
    def only_noise_is_left(self) -> bool:
        """Whether all tracks are firm, and cancelling them has reached a known noise floor."""
        return self.noise.power < self.floor and bool(self.paths and self.outlook.firm.all())

    @property
    def floor(self) -> float:
        """The residual power that is only the noise which was measured in silence; 0 if unknown."""
        if not self.offsets:
            return 0.0
        gains = self.outlook.predicted.gains[lengths(self.tracks) > 1]
        strong = gains.min(initial=np.inf) > STRONG * self.probe_variance(0)
        return floor_margin(len(gains) if strong else 0) * self.offsets.noise_share

    @property
    def plain(self) -> Codebook:
        """The codebook with no shifts."""
        return self.codebook.plain if isinstance(self.codebook, ShiftedCodebook) else self.codebook

    def probe(self, slot: int, indices: IndexArray) -> ComplexArray:
        """(count, antennas) whitened channels of codewords outside a slot's support."""
        return self.supports[slot].probe(indices) @ self.noise.whitener.forward

    def probe_variance(self, slot: int) -> float:
        """Error variance per antenna of what `probe` returns."""
        return float(self.noise.shares[slot]) * self.supports[slot].new_spread


def noise_of(supports: list[Support]) -> Noise:
    """Measure the noise in the slots' residuals."""
    return measure_noise([s.residual for s in supports], np.array([s.freedom for s in supports]))


def sight(supports: list[Support], noise: Noise, paths: Paths | None = None) -> Sightings:
    """Gather the slots' fits, whitened."""
    channels = np.concatenate([s.channels for s in supports]) @ noise.whitener.forward
    variances = np.concatenate([s.spreads * share for s, share in zip(supports, noise.shares)])
    if paths:
        # The taps make the residual look quieter than the noise, and the estimates noisier.
        variances /= (1 - paths.absorbed) ** 2
    variances += _PRECISION * row_energy(channels)
    return Sightings(supports[0].codebook, [s.indices for s in supports], channels, variances)
