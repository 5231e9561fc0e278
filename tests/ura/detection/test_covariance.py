import numpy as np
from scipy.optimize import minimize

from tests.ura.detection.dense import dense_slot
from ura.detection import covariance


def test_the_descent_finds_the_maximum_that_a_general_optimiser_does(monkeypatch):
    monkeypatch.setattr(covariance, "_SETTLED", 1e-7)
    monkeypatch.setattr(covariance, "_MAX_ROUNDS", 200)
    codebook, matrix, slot = dense_slot(users=6, length=16, antennas=32)
    sample = slot @ slot.conj().T / 32

    def cost(powers):
        model = (matrix * powers[1:]) @ matrix.conj().T + powers[0] * np.eye(16)
        return np.linalg.slogdet(model)[1] + np.trace(np.linalg.solve(model, sample)).real

    best = minimize(cost, np.full(65, 0.3), bounds=[(0.01, None)] + [(0, None)] * 64).x
    found = covariance.estimate_gains(slot, codebook, level=1.0)
    gains = np.zeros(64)
    gains[found.detection.indices] = found.gains
    np.testing.assert_allclose([found.detection.noise_power, *gains], best, atol=0.01)


def test_more_users_than_samples_are_found():
    codebook, _, slot = dense_slot(users=20, length=16, antennas=256, amplitude=2)
    found = covariance.estimate_gains(slot, codebook, level=1.1)
    assert set(found.detection.indices[:20]) == set(range(20))
