import numpy as np
import pytest

from ura.channels import complex_normal
from ura.refinement.motion import Habits, crowd_drift, forecast
from ura.refinement.tracks import Readings


def markov_readings(rng, drift, tracks, noise):
    channels = [complex_normal(rng, tracks, 16)]
    for _ in range(4):
        channels.append(
            (1 - drift) ** 0.5 * channels[-1] + drift**0.5 * complex_normal(rng, tracks, 16)
        )
    seen = np.stack(channels, 1) + noise**0.5 * complex_normal(rng, tracks, 5, 16)
    return Readings(seen, np.full((tracks, 5), noise))


def test_the_forecast_is_dense_gaussian_conditioning_on_the_other_slots():
    readings = markov_readings(np.random.default_rng(0), 0.1, 1, 0.3)
    readings.channels[0, 2], readings.variances[0, 2] = 0, np.inf
    got = forecast(readings, Habits(0.1, uniform=True))

    lags = abs(np.arange(5)[:, None] - np.arange(5))
    prior, seen = got.gains[0] * 0.9 ** (lags / 2), readings.channels[0]
    for slot in range(5):
        others = [other for other in (0, 1, 3, 4) if other != slot]
        covariance = prior[np.ix_(others, others)] + 0.3 * np.eye(len(others))
        weights = np.linalg.solve(covariance, prior[others, slot])
        np.testing.assert_allclose(got.means[0, slot], weights @ seen[others], atol=1e-5)
        assert got.variances[0, slot] == pytest.approx(
            prior[slot, slot] - weights @ prior[others, slot]
        )

    rows = [0, 1, 3, 4]
    ratio = prior[np.ix_(rows, rows)] / 0.3 + np.eye(4)
    explained = np.vdot(seen[rows], seen[rows] - np.linalg.solve(ratio, seen[rows])).real / 0.3
    assert got.evidence[0] == pytest.approx(explained - 16 * np.linalg.slogdet(ratio)[1], rel=1e-4)


def test_the_drift_is_learnt_despite_a_wrong_chunk_in_every_track():
    rng = np.random.default_rng(1)
    readings = markov_readings(rng, 0.02, 60, 1e-3)
    readings.channels[:, 0] = complex_normal(rng, 60, 16)
    assert 0.015 < crowd_drift(readings, 0.0) < 0.035  # The mean step would give 0.5.
