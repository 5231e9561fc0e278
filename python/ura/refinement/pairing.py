"""Joining codewords that are too faint to stand out alone, but whose channels add up coherently."""

from itertools import combinations

import numpy as np

from ura.codebooks import Codebook
from ura.codebooks.shifted import SAME_SHIFT, ShiftedCodebook
from ura.numerics.arrays import BoolArray, ComplexArray, FloatArray, IndexArray, row_energy
from ura.refinement.likelihood import chunk_bar
from ura.refinement.state import State
from ura.refinement.tracks import lengths
from ura.refinement.verdict import DOUBT
from ura.stitching import GAP

# In a long frame, each slot is paired with only so many of those after it.
_REACH = 5
# Candidates paired at a time, so that their scores stay in the processor's cache.
_PAIR_ROWS = 128
# Candidates that are paired with all of another slot's: so many, or this share if that is more.
_TOP_RANKS, _TOP_SHARE = 256, 1 / 8


def pair_up(
    state: State, candidates: list[tuple[IndexArray, ComplexArray]], count: int
) -> IndexArray:
    """At most `count` tracks, likeliest first and with no chunk in common.

    Each starts as a pair, and is ranked by how well the other slots' candidates continue it. It
    keeps only those that are beyond doubt, since its true chunk may not be among them.

    Args:
        candidates: Each slot's codewords in falling order of energy, and their channels.
    """
    codebook = state.codebook
    pools = [
        _Candidates(indices, channels / np.float32(state.probe_variance(slot) ** 0.5))
        for slot, (indices, channels) in enumerate(candidates)
    ]
    ranks = _pairs(state, pools, count)
    tracks = np.full(ranks.shape, GAP)
    sums = np.zeros((len(ranks), state.slots.shape[2]), np.complex64)
    for slot, pool in enumerate(pools):
        rows = ranks[:, slot] != GAP
        tracks[rows, slot] = pool.indices[ranks[rows, slot]]
        sums[rows] += pool.channels[ranks[rows, slot]]

    seeds, chance = tracks.copy(), np.log(codebook.size)
    for slot, pool in enumerate(pools):
        rows = np.flatnonzero(tracks[:, slot] == GAP)
        if not len(rows) or not len(pool.indices):
            continue
        best, chunks = pool.best_partners(sums[rows]), lengths(tracks[rows])
        longer, found = sums[rows] + pool.channels[best], pool.indices[best]
        gains = _evidence(longer, chunks + 1) - _evidence(sums[rows], chunks)
        gains *= _same_shift(codebook, tracks[rows].max(1), found)
        fits, sure = gains > chunk_bar(codebook.size), gains > chance + DOUBT
        tracks[rows[fits], slot], sums[rows[fits]] = found[fits], longer[fits]
        seeds[rows[sure], slot] = found[sure]

    surplus = _evidence(sums, lengths(tracks)) - chance * lengths(tracks)
    return _disjoint(seeds[np.argsort(-surplus)], count)


class _Candidates:
    """One slot's codewords in falling order of energy, with their channels in unit noise."""

    def __init__(self, indices: IndexArray, channels: ComplexArray) -> None:
        self.indices, self.channels = indices, channels
        self._terms = np.column_stack([channels.view(np.float32), row_energy(channels) / 2])

    def best_partners(self, others: ComplexArray, ranked: bool = False) -> IndexArray:
        """For each of `others`, the row that adds up with it to the most energy.

        Args:
            ranked: They too are in falling order of energy. Two that both rank low never make a
                good pair, so the lower a row ranks, the fewer it is tried with.
        """
        terms = np.column_stack([others.view(np.float32), np.ones(len(others), np.float32)])
        partners = np.empty(len(others), np.intp)
        top = max(_TOP_RANKS, int(_TOP_SHARE * len(others)))
        for rank in range(0, len(others), _PAIR_ROWS):
            reach = 1 + len(self.indices) * top // (rank + 1) if ranked else None
            rows = slice(rank, rank + _PAIR_ROWS)
            partners[rows] = (terms[rows] @ self._terms[:reach].T).argmax(1)
        return partners


def _pairs(state: State, pools: list[_Candidates], count: int) -> IndexArray:
    """(at most count, slots) the ranks of the best pairs' two candidates, and GAP elsewhere."""

    def best_of(slots: tuple[int, int]) -> tuple[FloatArray, IndexArray]:
        first, second = (pools[slot] for slot in slots)
        partners = second.best_partners(first.channels, ranked=True)
        energies = row_energy(first.channels + second.channels[partners])
        rows = np.flatnonzero(_same_shift(state.codebook, first.indices, second.indices[partners]))
        rows = rows[np.argsort(-energies[rows])[:count]]
        ranks = np.full((len(rows), len(pools)), GAP)
        ranks[:, slots[0]], ranks[:, slots[1]] = rows, partners[rows]
        return energies[rows], ranks

    usable = [slot for slot, pool in enumerate(pools) if len(pool.indices)]
    if not (pairs := [(a, b) for a, b in combinations(usable, 2) if b - a <= _REACH]):
        return np.zeros((0, len(pools)), np.intp)
    energies, ranks = map(np.concatenate, zip(*state.map_slots(best_of, pairs)))
    return _disjoint(ranks[np.argsort(-energies)[: 4 * count]], count)


def _evidence(sums: ComplexArray, chunks: IndexArray) -> FloatArray:
    """Log likelihood ratio of a still channel of the likeliest power, from its readings' sum."""
    antennas = sums.shape[1]
    ratios = np.maximum(row_energy(sums) / chunks / antennas, 1)
    return antennas * (ratios - 1 - np.log(ratios))


def _same_shift(codebook: Codebook, ones: IndexArray, others: IndexArray) -> BoolArray:
    if isinstance(codebook, ShiftedCodebook):
        return codebook.overlap(ones, others) > SAME_SHIFT
    return np.ones(len(ones), bool)


def _disjoint(tracks: IndexArray, count: int) -> IndexArray:
    """The first `count` tracks that have no chunk of an earlier one."""
    used: set[tuple[int, int]] = set()
    kept: list[int] = []
    for row, track in enumerate(tracks.tolist()):
        chunks = [chunk for chunk in enumerate(track) if chunk[1] != GAP]
        if len(kept) < count and used.isdisjoint(chunks):
            used.update(chunks)
            kept.append(row)
    return tracks[kept]
