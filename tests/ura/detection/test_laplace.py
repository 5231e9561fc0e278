import numpy as np
import pytest
from scipy.integrate import quad

from ura.detection.laplace import denoise, look_up


def integrate(observed, rate):
    """Log likelihood ratio, mean, variance and mean magnitude, straight from Bayes' rule."""
    mode = np.sign(observed) * max(abs(observed) - rate, 0)

    def exponent(x):
        return -((observed - x) ** 2) / 2 - rate * abs(x)

    def moment(weight):
        reach = 14 if rate - abs(observed) < 4 else 50 / (rate - abs(observed))
        edges = sorted({mode - reach, mode, np.clip(0, mode - reach, mode + reach), mode + reach})
        return sum(
            quad(lambda x: weight(x) * np.exp(exponent(x) - exponent(mode)), low, high)[0]
            for low, high in zip(edges, edges[1:])
        )

    mass = moment(lambda x: 1)
    mean = mode + moment(lambda x: x - mode) / mass
    llr = np.log(mass * rate / 2) + exponent(mode) + observed**2 / 2
    return llr, mean, moment(lambda x: (x - mean) ** 2) / mass, moment(abs) / mass


@pytest.mark.parametrize("observed", [0.0, 0.3, -2.0, 7.0, -40.0, 3e4])
@pytest.mark.parametrize("rate", [1e-7, 0.02, 1.0, 6.0, 30.0])
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-6), (np.float32, 2e-3)])
def test_the_denoiser_matches_numerical_integration(observed, rate, dtype, tolerance):
    with np.errstate(all="raise", under="ignore"):
        got = denoise(np.array([observed], dtype), np.array([rate], dtype))

    values = np.concatenate([got.llr, got.mean, got.variance, got.magnitude])
    assert values.dtype == dtype
    np.testing.assert_allclose(values, integrate(observed, rate), rtol=tolerance, atol=tolerance)


def test_the_table_gives_what_the_denoiser_does():
    rng = np.random.default_rng(0)
    rates = np.float32([2.0**-20, 2.0**-5, 0.5, 2, 16])
    observed = rng.standard_normal((200, 5)).astype(np.float32) * np.float32([1, 3, 5, 8, 9])
    observed[0] = 3e4, -3e4, 100, -100, 60

    (llrs, moments), exact = look_up(observed, rates), denoise(observed.astype(float), rates)

    np.testing.assert_allclose(moments[0], exact.mean, atol=0.04)
    np.testing.assert_allclose(llrs[1:], exact.llr[1:].sum(1), rtol=0.02, atol=0.2)
    assert llrs[0] > 1000
    wanted = exact.variance.sum(0), exact.magnitude.sum(0)
    np.testing.assert_allclose(moments[1:].sum(1), wanted, rtol=0.02)
