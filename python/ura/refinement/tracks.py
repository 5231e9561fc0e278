"""A track is one user's codeword index in each slot, or GAP. A table of them is (tracks, slots)."""

from dataclasses import dataclass

import numpy as np

from ura.codebooks import Codebook
from ura.codebooks.shifted import ShiftedCodebook
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray, is_in
from ura.numerics.compiled import compiled
from ura.stitching import GAP

# A key is a slot's number times this, plus an index, so that one search serves all slots.
_STRIDE = 1 << 48


@dataclass(frozen=True, eq=False)
class Readings:
    """Each track's channel as measured in the slots where nobody shares its codeword.

    Attributes:
        channels: (tracks, slots, antennas), zero elsewhere.
        variances: (tracks, slots), infinite elsewhere.
        turns: (tracks,) radians a slot that the codewords' own shifts show, if they have any.
    """

    channels: ComplexArray
    variances: FloatArray
    turns: FloatArray | None = None

    def __post_init__(self) -> None:
        # Other types or layouts would each be compiled anew.
        object.__setattr__(self, "channels", np.ascontiguousarray(self.channels, np.complex64))
        object.__setattr__(self, "variances", np.ascontiguousarray(self.variances, np.float64))

    @property
    def present(self) -> BoolArray:
        """(tracks, slots) where there is a reading."""
        return np.isfinite(self.variances)

    def __getitem__(self, rows: np.ndarray) -> "Readings":
        turns = None if self.turns is None else self.turns[rows]
        return Readings(self.channels[rows], self.variances[rows], turns)

    def mixed(self, sources: IndexArray) -> "Readings":
        """New tracks, each of whose (tracks, slots) readings comes from the given old track."""
        picked = sources, np.arange(sources.shape[1])
        turns = None if self.turns is None else np.median(self.turns[sources], 1)
        return Readings(self.channels[picked], self.variances[picked], turns)


class Sightings:
    """The fitted codewords of all slots, one to a row. A last, blank row stands for every gap.

    Attributes:
        slots: (count,) the slot of each row.
        indices: (count,) codewords, rising within each slot.
        channels: (count + 1, antennas) the sum of the whitened channels of all who sent each.
        variances: (count + 1,) error variance per antenna.
        shifts: (2, count + 1) each one's delay and turn, if the codebook is a shifted one.
    """

    def __init__(
        self,
        codebook: Codebook,
        indices: list[IndexArray],
        channels: ComplexArray,
        variances: FloatArray,
    ) -> None:
        self.slots = np.repeat(np.arange(len(indices)), [len(found) for found in indices])
        self.indices = np.concatenate(indices)
        self.channels = np.concatenate([channels, np.zeros((1, channels.shape[1]), np.complex64)])
        self.variances = np.append(variances, np.inf)
        self.shifts = None
        if isinstance(codebook, ShiftedCodebook):
            self.shifts = np.array(codebook.offsets(np.append(self.indices, 0)))
        self._keys = self.slots * _STRIDE + self.indices

    def rows(self, tracks: IndexArray) -> IndexArray:
        """(tracks, slots) the row of each chunk, which must have been sighted."""
        return np.where(tracks == GAP, len(self._keys), self._keys.searchsorted(_keys(tracks)))

    def read(self, tracks: IndexArray, alone: BoolArray | bool = True) -> Readings:
        """Look up the channels of the chunks that are `alone` on their codewords."""
        rows = self.rows(np.where(alone, tracks, GAP))
        turns = None if self.shifts is None else self.mean_shifts(tracks)[1]
        return Readings(self.channels[rows], self.variances[rows], turns)

    def mean_shifts(self, tracks: IndexArray) -> FloatArray:
        """(2, tracks) the mean delay and turn of each track's codewords."""
        if self.shifts is None:
            return np.zeros((2, len(tracks)))
        return self.shifts[:, self.rows(tracks)].sum(2) / np.maximum(lengths(tracks), 1)

    def totals(
        self, rows: IndexArray, means: ComplexArray, spreads: FloatArray
    ) -> tuple[ComplexArray, FloatArray]:
        """For each row, the summed (..., antennas) means and (...) spreads of the chunks on it."""
        rows, means = rows.reshape(-1), means.reshape(-1, self.channels.shape[1])
        summed = np.zeros_like(self.channels)
        summed[rows] = means
        # `np.add.at` is slow, so it adds only the chunks that the assignment overwrote.
        last = np.empty(len(summed), np.intp)
        last[rows] = np.arange(len(rows))
        others = (last[rows] != np.arange(len(rows))) & (rows < len(self._keys))
        np.add.at(summed, rows[others], means[others])
        return summed, np.bincount(rows, spreads.reshape(-1), len(summed))


def _keys(tracks: IndexArray) -> IndexArray:
    return tracks + _STRIDE * np.arange(tracks.shape[1])


def ownership(tracks: IndexArray, codewords: int) -> IndexArray:
    """(tracks, slots) how many tracks hold each chunk's codeword, at any shift; 0 at a gap."""
    owners = np.zeros(tracks.shape, np.intp)
    _count_owners(np.ascontiguousarray(tracks), np.zeros(codewords, np.int16), owners)
    return owners


@compiled
def _count_owners(tracks: IndexArray, counts: IndexArray, owners: IndexArray) -> None:
    for slot in range(tracks.shape[1]):
        held = np.flatnonzero(tracks[:, slot] != GAP)
        words = tracks[held, slot] & len(counts) - 1
        for word in words:
            counts[word] += 1
        for row, word in zip(held, words):
            owners[row, slot] = counts[word]
        counts[words] = 0


def lengths(tracks: IndexArray) -> IndexArray:
    """(tracks,) chunks in each."""
    return (tracks != GAP).sum(1)


def singles(indices: IndexArray, slot: IndexArray | int, slots: int) -> IndexArray:
    """A track of one chunk for each codeword."""
    tracks = np.full((len(indices), slots), GAP, np.intp)
    tracks[np.arange(len(indices)), slot] = indices
    return tracks


def adopt_strays(tracks: IndexArray, seen: Sightings, codewords: int) -> IndexArray:
    """Give each codeword that no track holds a track of its own."""
    held = _keys(tracks % codewords)[tracks != GAP]
    stray = ~is_in(seen.slots * _STRIDE + seen.indices % codewords, held)
    return np.vstack([tracks, singles(seen.indices[stray], seen.slots[stray], tracks.shape[1])])


def drop_unreadable(tracks: IndexArray, codewords: int) -> IndexArray:
    """Drop tracks with no codeword of their own, shortest first: they are copies or echoes."""
    tracks = tracks[lengths(tracks) > 0]
    while len(hidden := np.flatnonzero(~(ownership(tracks, codewords) == 1).any(1))):
        tracks = np.delete(tracks, hidden[lengths(tracks[hidden]).argmin()], axis=0)
    return tracks
