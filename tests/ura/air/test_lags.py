import numpy as np
import pytest

from ura.air.correction.lags import in_step_with, plainly_in_step
from ura.channels import complex_normal


@pytest.mark.parametrize(("lag", "in_step"), [(0, True), (3, False), (-3, False), (500, False)])
def test_a_crowd_shows_whether_one_more_channel_is_in_step(lag, in_step):
    rng = np.random.default_rng(1)
    symbols = complex_normal(rng, 32, 100) @ complex_normal(rng, 100, 1200)
    symbols[-1] = np.roll(symbols[-1], lag)
    assert not plainly_in_step(symbols).all()
    assert in_step_with(symbols, np.arange(32) < 31)[-1] == in_step
