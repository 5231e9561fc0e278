"""A track is one user's codeword index in each slot, or GAP. A table of them is (tracks, slots)."""

from dataclasses import dataclass

import numpy as np

from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray, is_in
from ura.stitching import GAP


@dataclass(frozen=True, eq=False)
class Sightings:
    """One slot's fitted codewords, seen through whitened antennas.

    Attributes:
        indices: (count,) codewords, in rising order.
        channels: (count, antennas) the sum of the channels of all who sent each.
        variances: (count,) error variance per antenna.
    """

    indices: IndexArray
    channels: ComplexArray
    variances: FloatArray

    def rows(self, indices: IndexArray) -> IndexArray:
        """Where the given codewords, which must be present, stand."""
        return np.searchsorted(self.indices, indices)


@dataclass(frozen=True, eq=False)
class Readings:
    """Each track's channel as measured in the slots where nobody shares its codeword.

    Attributes:
        channels: (tracks, slots, antennas), zero elsewhere.
        variances: (tracks, slots), infinite elsewhere.
    """

    channels: ComplexArray
    variances: FloatArray

    @property
    def present(self) -> BoolArray:
        """(tracks, slots) where there is a reading."""
        return np.isfinite(self.variances)

    def __getitem__(self, rows: np.ndarray) -> "Readings":
        return Readings(self.channels[rows], self.variances[rows])


def owners(column: IndexArray) -> IndexArray:
    """For one slot of a table, how many tracks hold each track's codeword; 0 at a gap."""
    _, position, counts = np.unique(column, return_inverse=True, return_counts=True)
    return np.where(column == GAP, 0, counts[position])


def ownership(tracks: IndexArray) -> IndexArray:
    """`owners` for every slot."""
    stride = tracks.max(initial=0) + 1
    keys = np.where(tracks == GAP, GAP, tracks + stride * np.arange(tracks.shape[1]))
    return owners(keys.reshape(-1)).reshape(tracks.shape)


def read(tracks: IndexArray, slots: list[Sightings], alone: BoolArray | None = None) -> Readings:
    """Look up the tracks' channels. `alone` marks the unshared chunks, if the table is partial."""
    alone = ownership(tracks) == 1 if alone is None else alone
    channels = np.zeros((*tracks.shape, slots[0].channels.shape[1]), np.complex64)
    variances = np.full(tracks.shape, np.inf)
    for slot, seen in enumerate(slots):
        rows = seen.rows(tracks[alone[:, slot], slot])
        channels[alone[:, slot], slot] = seen.channels[rows]
        variances[alone[:, slot], slot] = seen.variances[rows]
    return Readings(channels, variances)


def singles(indices: IndexArray, slot: int, slots: int) -> IndexArray:
    """A track of one chunk for each of a slot's codewords."""
    tracks = np.full((len(indices), slots), GAP, np.intp)
    tracks[:, slot] = indices
    return tracks


def adopt_strays(tracks: IndexArray, codewords: list[IndexArray]) -> IndexArray:
    """Give every slot's unowned codewords a track each."""
    strays = [found[~is_in(found, tracks[:, slot])] for slot, found in enumerate(codewords)]
    return np.concatenate([tracks, *(singles(s, i, len(strays)) for i, s in enumerate(strays))])


def drop_unreadable(tracks: IndexArray) -> IndexArray:
    """Drop tracks with no chunk of their own, shortest first: they are copies of others."""
    tracks = tracks[(tracks != GAP).any(1)]
    while len(hidden := np.flatnonzero(~(ownership(tracks) == 1).any(1))):
        lengths = (tracks[hidden] != GAP).sum(1)
        tracks = np.delete(tracks, hidden[lengths.argmin()], axis=0)
    return tracks
