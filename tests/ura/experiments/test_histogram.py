import numpy as np
import pytest
from scipy import stats

from ura.experiments.histogram import channel_histogram


def test_equal_powers_are_gaussian(experiment):
    found = channel_histogram(experiment("snr_db = 0\nusers = 5000").points[0])
    truth = stats.norm(scale=0.5**0.5)
    np.testing.assert_allclose(found.density, truth.pdf(found.centres), atol=0.015)
    np.testing.assert_allclose(found.fits["gaussian"], truth.pdf(found.centres), atol=0.002)
    laplace = stats.laplace(scale=0.5)
    np.testing.assert_allclose(found.fits["laplacian"], laplace.pdf(found.centres), atol=0.003)
    assert found.scores["gaussian"] == pytest.approx(-truth.entropy(), abs=0.003)
    assert found.scores["gaussian"] > found.scores["laplacian_ml"] > found.scores["laplacian"]
