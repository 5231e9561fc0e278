"""The outer decoder: a bounded search for paths through the slots that pass every parity check.

Parity alone lets wrong paths multiply once a slot's list nears 2**parity entries. A user's power is
the same in every slot, so paths are ranked by how steady their power is, and the worst are dropped.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ura.baseline.tree_code import TreeScheme
from ura.bits import from_indices, to_indices
from ura.numerics.arrays import FloatArray, IndexArray

_PATHS_PER_ROOT = 32
_MAX_BRANCHES = 1 << 18  # In one slot, however few parity bits it has.
_MAX_MISFIT = 8.0  # Two users on one codeword add their powers, so a misfit is no proof.
_SHARED_COST = 2.0  # For each codeword that a path from another root also needs.


@dataclass(frozen=True, eq=False)
class Candidates:
    """One slot's list. Costs are negative log likelihoods.

    Attributes:
        indices: (found,) codewords.
        levels: (found,) logarithm of each one's power.
        variances: (found,) error variance of that level.
        costs: (found,) zero for a codeword that is surely there, and more for a doubtful one.
    """

    indices: IndexArray
    levels: FloatArray
    variances: FloatArray
    costs: FloatArray


def search(scheme: TreeScheme, lists: Sequence[Candidates]) -> IndexArray:
    """Link the lists into messages.

    Returns:
        (found, slots) position of each message's codeword in each list, likeliest message first.
    """
    first = lists[0]
    paths = np.arange(len(first.indices))[:, None]
    expected = _parity_added(scheme, 0, first.indices)
    level, variance, cost = first.levels, first.variances, first.costs
    for slot, found in enumerate(lists[1:], 1):
        checks = found.indices & ((1 << scheme.parity[slot]) - 1)
        parent, child = _matches(expected[:, slot], checks)
        gap = found.levels[child] - level[parent]
        spread = found.variances[child] + variance[parent]
        misfit = np.minimum(gap**2 / spread / 2, _MAX_MISFIT)
        cost = cost[parent] + found.costs[child] + misfit
        trust = variance[parent] / spread * (misfit < _MAX_MISFIT)
        level, variance = level[parent] + trust * gap, variance[parent] * (1 - trust)
        kept = _best_of_each_root(paths[parent, 0], cost)
        parent, child = parent[kept], child[kept]
        level, variance, cost = level[kept], variance[kept], cost[kept]
        paths = np.column_stack([paths[parent], child])
        expected = expected[parent] ^ _parity_added(scheme, slot, found.indices)[child]
    return _distinct(paths, cost, lists)


def _parity_added(scheme: TreeScheme, slot: int, indices: IndexArray) -> IndexArray:
    """(found, slots) what each codeword's fresh bits add, modulo 2, to the later slots."""
    start = slot * scheme.slot_bits - sum(scheme.parity[:slot])
    count = scheme.slot_bits - scheme.parity[slot]
    fresh = from_indices(indices[:, None], scheme.slot_bits)[:, :count]
    coded = (fresh @ scheme.generator[start : start + count]) & np.uint8(1)
    return to_indices(coded, scheme.slot_bits)


def _matches(wanted: IndexArray, offered: IndexArray) -> tuple[IndexArray, IndexArray]:
    """Pairs of positions with equal values. Past the bound, the last of `wanted` go without."""
    order = np.argsort(offered, kind="stable")
    start = np.searchsorted(offered[order], wanted)
    counts = np.searchsorted(offered[order], wanted, side="right") - start
    counts[np.cumsum(counts) > _MAX_BRANCHES] = 0
    parent = np.repeat(np.arange(len(wanted)), counts)
    return parent, order[start[parent] + _rank_in_run(parent)]


def _rank_in_run(values: IndexArray) -> IndexArray:
    """How many equal values precede each entry of a sorted array."""
    return np.arange(len(values)) - np.searchsorted(values, values)


def _best_of_each_root(roots: IndexArray, cost: FloatArray) -> IndexArray:
    """The positions to keep: every root's best path, then every root's second best, and so on."""
    order = np.lexsort((cost, roots))
    rank = _rank_in_run(roots[order])
    return order[np.argsort(rank, kind="stable")][: np.count_nonzero(rank < _PATHS_PER_ROOT)]


def _distinct(paths: IndexArray, cost: FloatArray, lists: Sequence[Candidates]) -> IndexArray:
    """Drop the paths that follow a likelier one for a while, then borrow others' codewords.

    Messages that begin alike also share a path for a while, but end in codewords of their own.
    """
    shared, sure = np.zeros((2, *paths.shape), bool)
    for slot, column in enumerate(paths.T):
        claims = np.unique(np.column_stack([column, paths[:, 0]]), axis=0)[:, 0]
        shared[:, slot] = np.bincount(claims)[column] > 1
        sure[:, slot] = lists[slot].costs[column] == 0
    slots = np.arange(paths.shape[1])
    taken = np.zeros((len(slots), paths.max(initial=0) + 1), bool)
    kept = []
    for path in np.argsort(cost + _SHARED_COST * shared.sum(axis=1), kind="stable"):
        used = taken[slots, paths[path]]
        apart = not used[:2].all() and used.sum() <= len(slots) // 3
        if apart or np.count_nonzero(sure[path] & ~shared[path] & ~used) >= 2:
            taken[slots, paths[path]] = True
            kept.append(path)
    return paths[kept]
