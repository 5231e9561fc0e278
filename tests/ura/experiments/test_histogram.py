import numpy as np
import pytest
from scipy import stats

from ura.experiments.histogram import channel_histogram


def test_equal_powers_are_gaussian(experiment):
    columns, scores = channel_histogram(experiment("snr_db = 0\nusers = 5000").points[0])
    x = columns["coefficient"]
    truth = stats.norm(scale=0.5**0.5)
    np.testing.assert_allclose(columns["density"], truth.pdf(x), atol=0.015)
    np.testing.assert_allclose(columns["gaussian"], truth.pdf(x), atol=0.002)
    laplace = stats.laplace(scale=0.5)
    np.testing.assert_allclose(columns["laplacian"], laplace.pdf(x), atol=0.003)
    assert scores["gaussian"] == pytest.approx(-truth.entropy(), abs=0.003)
    assert scores["gaussian"] > scores["laplacian_ml"] > scores["laplacian"]
