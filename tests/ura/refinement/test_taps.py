import numpy as np

from ura.channels import complex_normal
from ura.refinement import taps

LAGS = np.arange(-2, 4)


def test_varying_taps_come_out_as_least_squares_gives_them():
    rng = np.random.default_rng(0)
    symbols = complex_normal(rng, 3, 1, 900) * taps.polynomials(2, 900)
    padded = np.pad(symbols, ((0, 0), (0, 0), (8, 8)))
    dense = np.stack([np.roll(padded, lag, 2)[..., 8:-8] for lag in LAGS], 2).reshape(-1, 900)
    truth = complex_normal(rng, 3, 12, 2) @ complex_normal(rng, 3, 2, 5)
    samples = dense.T @ truth.reshape(-1, 5) + complex_normal(rng, 900, 5)
    expected = np.linalg.lstsq(dense.T, samples, rcond=None)[0].reshape(3, 2, 6, 5)

    fit = taps.TapFit(
        samples.T.astype(np.complex64, order="C"),
        np.full_like(expected, 0.1, np.complex64),
        LAGS,
        np.zeros(5),
    )
    fit.descend(symbols, np.full(3, 900), np.arange(3))

    assert fit.rays == 6
    np.testing.assert_allclose(fit.taps, expected, atol=0.15)
    np.testing.assert_allclose(
        fit.residual.T, samples - dense.T @ fit.taps.reshape(-1, 5), atol=1e-3
    )


def test_a_crowd_is_cancelled_in_the_few_filters_that_its_scouts_show():
    rng = np.random.default_rng(1)
    symbols, filters = complex_normal(rng, 40, 1, 900), rng.normal(size=(6, 2))
    truth = (filters @ complex_normal(rng, 40, 1, 2, 8)).astype(np.complex64)
    padded = np.pad(symbols[:, 0], ((0, 0), (8, 8)))
    dense = np.stack([np.roll(padded, lag, 1)[:, 8:-8] for lag in LAGS], 1).reshape(-1, 900)
    samples = (truth.reshape(-1, 8).T @ dense + complex_normal(rng, 8, 900)).astype(np.complex64)

    fit = taps.TapFit(samples, truth / 2, LAGS, np.zeros(8))
    fit.descend(symbols, np.full(40, 900), np.arange(6))

    assert fit.level < 1.1 < np.mean(abs(samples) ** 2) / 100
