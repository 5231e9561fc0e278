import itertools

import numpy as np

import ura
from ura.baseline.tree_search import Candidates, search
from ura.bits import from_indices
from ura.encoder import slot_indices


def listed(indices, levels):
    indices, first = np.unique(indices, return_index=True)
    return Candidates(indices, levels[first], np.full(len(first), 0.01), np.zeros(len(first)))


def decoded(scheme, lists):
    paths = search(scheme, lists)
    return {tuple(found.indices[at] for found, at in zip(lists, path)) for path in paths}


def test_the_paths_are_those_that_brute_force_finds_valid():
    scheme = ura.TreeScheme(slots=3, slot_bits=12, parity=(0, 9, 12), scramble=False)
    rng = np.random.default_rng(0)
    sent = slot_indices(scheme, rng.integers(2, size=(6, scheme.message_bits)))
    noisy = np.vstack([sent, rng.integers(4096, size=(6, 3))])
    noisy[0, 1] ^= 1  # This user is missed in one slot.
    every = np.array(list(itertools.product(*noisy.T)))
    recoded = slot_indices(scheme, from_indices(every, 12)[:, scheme.systematic])
    valid = {tuple(path) for path in every[(recoded == every).all(axis=1)]}
    assert len(valid) == 5
    assert decoded(scheme, [listed(column, np.zeros(12)) for column in noisy.T]) == valid


def test_powers_settle_what_parity_cannot_when_lists_outgrow_it():
    scheme = ura.TreeScheme()
    rng = np.random.default_rng(0)
    sent = slot_indices(scheme, rng.integers(2, size=(300, 104)))
    levels = rng.exponential(2, 300)
    found = decoded(scheme, [listed(column, levels) for column in sent.T])
    assert len(found ^ {tuple(row) for row in sent}) <= 6  # Parity alone leaves hundreds.


def test_the_search_stays_bounded_with_no_parity_at_all():
    scheme = ura.TreeScheme(slots=8, slot_bits=10, parity=[0] * 8)
    assert 0 < len(search(scheme, [listed(np.arange(200), np.zeros(200))] * 8)) <= 200 * 32
