import numpy as np
import pytest
from sklearn.mixture import GaussianMixture

from ura.stitching.mixture import fit_mixture, kmeans_plus_plus


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_em_matches_scikit_learn_step_for_step():
    rng = np.random.default_rng(0)
    centres = 1.5 * rng.standard_normal((4, 3))
    points = np.concatenate(
        [c + rng.uniform(0.5, 1) * rng.standard_normal((30, 3)) for c in centres]
    )
    start = points[::30]
    reference = GaussianMixture(
        4,
        covariance_type="spherical",
        reg_covar=0.01,
        tol=0,
        max_iter=7,
        means_init=start,
        weights_init=np.full(4, 0.25),
        precisions_init=np.full(4, 0.5),
        random_state=0,
    ).fit(points)

    ours = fit_mixture(
        points, np.zeros(120), start, 2.0, shrinkage=0, floor=0.01, iterations=7, tolerance=0
    )

    np.testing.assert_allclose(ours.means, reference.means_, atol=1e-8)
    np.testing.assert_allclose(ours.spreads, reference.covariances_, atol=1e-8)
    np.testing.assert_allclose(
        np.exp(ours.log_membership), reference.predict_proba(points), atol=1e-8
    )
    assert ours.log_likelihood == pytest.approx(reference.score(points))


def test_a_noisy_point_hardly_moves_its_cluster():
    points = np.array([[0.0, 0.0], [0.02, 0.0], [3.0, 0.0]])
    fitted = fit_mixture(points, np.array([1e-4, 1e-4, 9.0]), points[:1], 1e-4)
    np.testing.assert_allclose(fitted.means, [[0.01, 0]], atol=1e-3)


def test_kmeans_plus_plus_starts_in_every_well_separated_cluster():
    rng = np.random.default_rng(0)
    points = np.repeat(np.eye(8), 5, axis=0) + 1e-3 * rng.standard_normal((40, 8))
    assert sorted(kmeans_plus_plus(points, 8, rng) // 5) == list(range(8))
