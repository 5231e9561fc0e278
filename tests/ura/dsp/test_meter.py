import numpy as np
import pytest

from ura.dsp.level_meter import FLOOR_DB, STRETCH, Meter


@pytest.mark.parametrize("chunk", [100, 5000, 10**6])
def test_one_short_burst_sets_the_peak_and_is_the_loudest_stretch(chunk):
    samples = np.full((2, 20 * STRETCH), 0.02, np.complex64)
    samples[0, 7 * STRETCH : 8 * STRETCH] = -1j
    samples[1] = 0
    samples[1, 5] = np.nan
    meter = Meter(2, full_scale=2.0)
    for first in range(0, samples.shape[1], chunk):
        meter.push(samples[:, first : first + chunk])
    levels = meter.read()
    np.testing.assert_allclose(levels.peak_db, [20 * np.log10(0.5), FLOOR_DB])
    mean = np.mean(np.abs(samples[0] / 2) ** 2)
    np.testing.assert_allclose(levels.mean_db, [10 * np.log10(mean), FLOOR_DB], atol=1e-3)
    np.testing.assert_array_equal(levels.loudest[0], np.full(STRETCH, -1j))
    meter.push(samples[:, :STRETCH])
    assert meter.read().peak_db[0] == pytest.approx(-40)
