import numpy as np
import pytest
from scipy.stats import binomtest

from ura.experiments.statistics import error_rate


def independent(rng):
    return rng.binomial(100, 0.02, 40)


def whole_frames(rng):
    return 100 * (rng.random(40) < 0.02)


def bursts(rng):
    return rng.binomial(100, rng.beta(0.3, 14.7, 40))


@pytest.mark.parametrize("draw", [independent, whole_frames, bursts])
def test_the_interval_covers_the_true_rate(draw):
    rng = np.random.default_rng(0)
    rates = [error_rate(draw(rng), [100] * 40) for _ in range(1000)]
    assert np.mean([rate.low <= 0.02 <= rate.high for rate in rates]) >= 0.92


@pytest.mark.parametrize("lost", [0, 3, 50])
def test_whole_frames_give_the_exact_binomial_interval_over_frames(lost):
    rate = error_rate([100] * lost + [0] * (50 - lost), [100] * 50)
    assert (rate.low, rate.high) == pytest.approx(binomtest(lost, 50).proportion_ci())


def test_single_errors_give_nearly_the_binomial_interval_over_messages():
    failures = np.random.default_rng(1).binomial(100, 0.02, 2000)
    rate = error_rate(failures, [100] * 2000)
    exact = binomtest(failures.sum(), 200_000).proportion_ci()
    assert rate.high - rate.low == pytest.approx(exact.high - exact.low, rel=0.06)


def test_false_messages_may_take_the_rate_past_one():
    rate = error_rate([15, 20, 12], [10] * 3)
    assert rate.low < rate.value == pytest.approx(47 / 30) and rate.value < rate.high
