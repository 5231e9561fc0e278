import numpy as np

from ura.radio.spectrum_rules import LastHour, european_sub_band


def test_a_signal_that_reaches_into_a_stricter_sub_band_takes_its_limit():
    assert european_sub_band(865.1e6).duty_cycle == 0.01
    assert european_sub_band(865.1e6, 375e3).duty_cycle == 0.001
    assert european_sub_band(915e6, 375e3) is None


def test_no_hour_holds_more_than_its_share_and_later_hours_get_theirs():
    hour = LastHour()
    sent = np.array([hour.spend(0.5, now, 0.01) for now in range(3 * 3600)]) * 0.5
    assert np.convolve(sent, np.ones(3600)).max() == 36
    assert sent.sum() == 3 * 36
