from dataclasses import replace

import numpy as np
import pytest

import ura
from tests.ura.air.channel import SMALL, distortion_db, over_the_air
from ura.air.simulated.impairments import Impairments, simulate_air

WAVEFORM = ura.Waveform(SMALL)
COMMON_ONLY = Impairments(
    dc_db=-200,
    sample_bits=None,
    echo_db=-200,
    timing=0,
    frequency=0,
    snr_db=(60, 60),
    beacon_snr_db=60,
)


def distortion_of(model):
    """What an independent channel with only the common offsets leaves unexplained."""
    sent = simulate_air(WAVEFORM, 3, 2, model, seed=1)
    parts = np.zeros((4, WAVEFORM.frame_samples), complex)
    parts[0, : WAVEFORM.beacon_samples] = WAVEFORM.beacon()
    parts[1:, WAVEFORM.burst_offset :] = WAVEFORM.burst(sent.bits)
    count, carrier = sent.samples.shape[1], sent.carrier_offset / 1e6
    return distortion_db(
        sent.samples, over_the_air(parts, count, sent.start, carrier, sent.clock_offset)
    )


def test_the_common_offsets_are_those_that_it_reports():
    assert distortion_of(COMMON_ONLY) < -55


@pytest.mark.parametrize(
    "impairment",
    [{"dc_db": 30}, {"sample_bits": 8}, {"echo_db": -10}, {"timing": 0.5}, {"frequency": 20}],
    ids=str,
)
def test_each_other_impairment_takes_effect(impairment):
    assert -50 < distortion_of(replace(COMMON_ONLY, **impairment)) < -15


def test_snr_is_per_radio_sample_over_unit_noise():
    model = replace(COMMON_ONLY, snr_db=(20, 20), beacon_snr_db=10, echo_db=-10)
    samples = simulate_air(WAVEFORM, 1, 4, model, seed=2, samples=20_000).samples
    powers = [
        np.mean(abs(samples[:, a:b]) ** 2) for a, b in [(1200, 4200), (5700, 6600), (9000, None)]
    ]
    np.testing.assert_allclose(powers, [11, 101, 1], rtol=0.1)


def test_on_the_bench_every_device_has_the_same_signature():
    samples = simulate_air(WAVEFORM, 4, 2, COMMON_ONLY, seed=3, bench=True).samples
    assert distortion_db(samples[:1], samples[1:]) < -45
