import numpy as np
import pytest

import ura


def test_at_the_bound_a_lone_user_drops_off_the_list_as_often_as_is_allowed():
    users, antennas, bits, errors = 4, 3, 10, 0.1
    snr = bits * 10 ** (ura.bounds.least_ebn0_db(users, antennas, bits, errors) / 10)
    rng = np.random.default_rng(0)
    noise, own = rng.exponential(size=(2, 400_000, antennas)).sum(2)
    threshold = np.quantile(noise, 1 - users / 2**bits)
    assert np.mean((1 + snr) * own < threshold) == pytest.approx(errors, rel=0.05)


def test_the_fields_benchmark_and_the_extremes():
    bound = ura.bounds.least_ebn0_db
    assert [round(bound(users, 50, 100, 0.05), 1) for users in (100, 1000)] == [-14.6, -14.7]
    assert bound(300, 4, 8, 0.1) == -np.inf < bound(1, 1, 5000, 1e-9) < np.inf
    with pytest.raises(ura.UraError, match="errors"):
        bound(100, 50, 100, 5)
