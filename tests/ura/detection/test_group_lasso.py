import numpy as np

from tests.ura.detection.dense import dense_slot
from ura.detection.group_lasso import improve


def test_the_working_set_reaches_the_minimum_of_dense_block_coordinate_descent():
    codebook, matrix, slot = dense_slot(users=5, length=24, antennas=4)
    penalty, expected = 11.0, np.zeros((64, 4), complex)
    for j in list(range(64)) * 100:
        expected[j] = 0
        matched = matrix[:, j].conj() @ (slot - matrix @ expected)
        expected[j] = matched / 24 * max(1 - penalty / np.linalg.norm(matched), 0)

    indices, rows = np.zeros(0, np.intp), np.zeros((0, 4), np.complex64)
    for _ in range(8):
        indices, rows = improve(slot, codebook, penalty, indices, rows)
    found = np.zeros_like(expected)
    found[indices] = rows
    assert np.count_nonzero(expected.any(axis=1)) > 5
    np.testing.assert_allclose(found, expected, atol=0.01)
