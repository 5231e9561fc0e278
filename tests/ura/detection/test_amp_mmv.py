import numpy as np
import pytest

from ura.detection.amp_mmv import denoise


@pytest.mark.parametrize("observed", [(0.1j, -0.2), (1 + 1j, 0.5), (3, -2 + 1j)])
def test_the_denoiser_agrees_with_numerical_integration(observed):
    noise, sparsity, ladder = 1.0, 0.05, np.array([0.5, 4.0])
    axis = np.linspace(-9, 9, 181)
    x = (axis[:, None] + 1j * axis).ravel()

    def gaussian(value, variance):
        return np.exp(-(abs(value) ** 2) / variance) / (np.pi * variance)

    # (rungs, antennas, grid): given the rung, the antennas are independent.
    joint = 0.01 * np.array(
        [[gaussian(x, g) * gaussian(r - x, noise) for r in observed] for g in ladder]
    )
    active = sparsity / 2 * joint.sum(axis=2).prod(axis=1)
    weights = active / (active.sum() + (1 - sparsity) * gaussian(np.array(observed), noise).prod())
    posterior = joint / joint.sum(axis=2, keepdims=True)
    mean = weights @ (posterior @ x)
    variance = weights @ (posterior @ abs(x) ** 2) - abs(mean) ** 2

    result = denoise(np.array([observed]), sparsity, ladder)
    for got, expected in zip(result, (mean, variance, weights.sum())):
        np.testing.assert_allclose(got[0], expected, rtol=1e-5)
