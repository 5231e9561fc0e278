import itertools

import numpy as np

from tests.ura.detection.dense import dense_slot
from ura.detection.cosamp import cosamp


def test_the_support_is_the_best_of_all_by_brute_force():
    codebook, matrix, slot = dense_slot(users=3, length=12, antennas=6, amplitude=2)
    supports = np.array(list(itertools.combinations(range(64), 3)))
    grams = (matrix.conj().T @ matrix)[supports[:, :, None], supports[:, None]]
    matched = (matrix.conj().T @ slot)[supports]
    explained = (matched.conj() * np.linalg.solve(grams, matched)).real.sum(axis=(1, 2))
    assert set(cosamp(slot, codebook, 3).indices) == set(supports[explained.argmax()])
