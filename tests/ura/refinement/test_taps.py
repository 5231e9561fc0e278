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

    fitted, modelled = np.zeros_like(expected), 0
    for _ in range(4):
        rough = fitted + taps.correlate_lags(symbols, samples - modelled, LAGS) / 900
        rays = taps.fit_rays(samples, symbols, rough, np.full(3, 2 / 900), LAGS)
        modelled, fitted = rays.signals.T @ rays.weights, rays.taps

    assert len(rays.users) == 6
    np.testing.assert_allclose(fitted, expected, atol=0.12)
    np.testing.assert_allclose(modelled, dense.T @ fitted.reshape(-1, 5), atol=1e-3)
