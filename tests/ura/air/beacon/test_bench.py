import numpy as np
import pytest

import ura
from tests.ura.air.channel import SMALL, random_bits
from ura.air import Bench, spread_gains

WAVEFORM = ura.Waveform(SMALL)


@pytest.mark.parametrize("gains", [[2, 1j, -0.5], [[1, 1j], [1, -1j], [0, 0.5]]])
def test_each_device_has_its_gain_and_the_mix_has_the_back_off(gains):
    bits = random_bits(SMALL, 3)
    frame = Bench(WAVEFORM, gains).frame(bits)
    mixed = frame[:, WAVEFORM.burst_offset :]
    fitted = np.linalg.lstsq(WAVEFORM.burst(bits).T, mixed.T, rcond=None)[0]
    wanted = np.reshape(gains, (3, -1))
    np.testing.assert_allclose(fitted / fitted[0, 0], wanted / wanted[0, 0], atol=1e-5)
    assert 10 * np.log10(np.mean(abs(mixed) ** 2, axis=1).max()) == pytest.approx(-12, abs=0.6)
    np.testing.assert_array_equal(frame[0, : WAVEFORM.beacon_samples], WAVEFORM.beacon())
    assert not frame[1:, : WAVEFORM.burst_offset].any()


def test_no_message_leaves_the_beacon_alone():
    frame = Bench(WAVEFORM, spread_gains(4)).frame(random_bits(SMALL, 0))
    assert frame[0, : WAVEFORM.beacon_samples].any()
    assert not frame[0, WAVEFORM.beacon_samples :].any()


def test_the_mix_never_passes_full_scale():
    bench = Bench(ura.Waveform(SMALL, back_off_db=0), spread_gains(8, 2))
    assert abs(bench.frame(random_bits(SMALL, 8))).max() <= 1


@pytest.mark.parametrize("gains", [[], 1, [1, 0], [1, np.nan], ["a"], [[1, 2], [3]], [[[1]]]])
def test_unusable_gains_are_refused(gains):
    with pytest.raises(ura.UraError, match="gains"):
        Bench(WAVEFORM, gains)


def test_more_messages_than_devices_are_refused():
    with pytest.raises(ura.UraError, match="3 messages are more than the 2 devices"):
        Bench(WAVEFORM, [1, 1j]).frame(random_bits(SMALL, 3))
