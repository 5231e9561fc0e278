import numpy as np
import pytest

from ura.channels import complex_normal
from ura.numerics.linalg import gram, inverse_factor, solve
from ura.numerics.whitening import covariance_of, whitener_for


@pytest.mark.parametrize("count", [1, 47, 48, 201])
def test_the_factor_solves_as_numpy_does(count):
    rng = np.random.default_rng(0)
    rows, right = complex_normal(rng, count, 300), complex_normal(rng, count, 3)
    loading = rng.random(count)

    solved = solve(inverse_factor(gram(rows), loading), right)

    wanted = np.linalg.solve(rows.conj() @ rows.T + np.diag(loading), right)
    np.testing.assert_allclose(solved, wanted, atol=1e-5)


@pytest.mark.parametrize("antennas", [8, 128])
@pytest.mark.parametrize("interferer", [0, 300])
def test_noise_comes_out_white_and_can_be_put_back(antennas, interferer):
    rng = np.random.default_rng(0)
    noise = 5 * complex_normal(rng, 2000, antennas)
    noise += interferer * complex_normal(rng, 2000, 1) * complex_normal(rng, 1, antennas)

    whitener = whitener_for(covariance_of(noise), len(noise))

    white = covariance_of(noise @ whitener.forward) / len(noise)
    np.testing.assert_allclose(white, np.eye(antennas), atol=0.7)
    np.testing.assert_allclose(whitener.forward @ whitener.backward, np.eye(antennas), atol=1e-3)
