import numpy as np
import pytest
from scipy.special import j0

from ura.channels import complex_normal
from ura.channels.jakes import fade
from ura.refinement.fading import JITTERS, SPEEDS
from ura.refinement.motion import Habits, forecast, learn_habits
from ura.refinement.tracks import Readings


def fading_readings(rng, speed, tracks, noise):
    channels = fade(rng, complex_normal(rng, tracks, 16), 1, 6, speed / (2 * np.pi)).swapaxes(0, 1)
    seen = channels + noise**0.5 * complex_normal(rng, tracks, 6, 16)
    return Readings(seen, np.full((tracks, 6), noise))


@pytest.mark.parametrize("model", [0, 7, 10, 17])
def test_the_forecast_is_dense_gaussian_conditioning_on_the_other_slots(model):
    speed, jitter = SPEEDS[model], JITTERS[model]
    readings = fading_readings(np.random.default_rng(0), speed, 1, 0.03)
    readings.channels[0, 2], readings.variances[0, 2] = 0, np.inf
    got = forecast(readings, Habits().only(model))

    lags, seen, rows = np.arange(6)[:, None] - np.arange(6), readings.channels[0], [0, 1, 3, 4, 5]
    prior = got.gains[0] * ((1 - jitter) * j0(speed * lags) + jitter * np.eye(6))
    for slot in range(6):
        others = [other for other in rows if other != slot]
        covariance = prior[np.ix_(others, others)] + 0.03 * np.eye(len(others))
        weights = np.linalg.solve(covariance, prior[others, slot])
        np.testing.assert_allclose(got.means[0, slot], weights @ seen[others], atol=2e-3)
        variance = prior[slot, slot] - weights @ prior[others, slot]
        assert got.variances[0, slot] == pytest.approx(variance, rel=0.01)

    ratio = prior[np.ix_(rows, rows)] / 0.03 + np.eye(5)
    explained = np.vdot(seen[rows], seen[rows] - np.linalg.solve(ratio, seen[rows])).real / 0.03
    assert got.evidence[0] == pytest.approx(explained - 16 * np.linalg.slogdet(ratio)[1], rel=1e-4)


@pytest.mark.parametrize("speed", [0.13, 0.46, 0.86])
def test_a_crowds_speed_is_learnt(speed):
    readings = fading_readings(np.random.default_rng(1), speed, 30, 1e-3)
    habits = learn_habits(readings, 0)
    assert SPEEDS[np.argmin(habits.costs)] == speed


def test_a_wrong_chunk_in_every_still_track_does_not_pass_for_motion():
    rng = np.random.default_rng(2)
    readings = fading_readings(rng, 0, 30, 1e-4)
    readings.channels[:, 3] = complex_normal(rng, 30, 16)
    predicted = forecast(readings, Habits())
    assert (predicted.steps < 2e-3).all()  # The mean step is 0.8.
