import numpy as np
import pytest

import ura
from tests.ura.air.channel import SMALL, noise, stream_of
from ura.air import Synchroniser
from ura.air.simulated.impairments import Impairments, simulate_air

WAVEFORM = ura.Waveform(SMALL, period=0.01)


def warnings_of(samples, **options):
    warnings = []
    Synchroniser(WAVEFORM, len(samples), warn=warnings.append, **options).push(samples)
    return warnings


def clipped(samples, level):
    return np.clip(samples.view(np.float32), -level, level).view(np.complex64)


@pytest.mark.parametrize("antennas", [2, 8])
@pytest.mark.parametrize("beacon_snr_db", [-5, 25])
def test_a_sound_radio_gets_no_warning(antennas, beacon_snr_db):
    model = Impairments(beacon_snr_db=beacon_snr_db)
    for seed in range(8):
        assert warnings_of(simulate_air(WAVEFORM, 4, antennas, model, seed).samples) == []


@pytest.mark.parametrize("level", [0.3, 1, 3, 30])
def test_the_few_levels_of_a_quiet_converter_are_not_clipping(level):
    assert warnings_of(np.round(level * noise(2, 20_000))) == []


@pytest.mark.parametrize("quantised", [False, True])
def test_clipping_is_named_once_and_marks_every_frame(quantised):
    samples = 8 * stream_of(WAVEFORM, 3)[0]
    samples[1] = clipped(np.round(samples[1]) if quantised else samples[1], 100)
    warnings = []
    captures = Synchroniser(WAVEFORM, 2, warn=warnings.append).push(samples)
    (warning,) = warnings
    assert warning.startswith("clipping on channel 1,")
    assert [capture.warnings[0][:8] for capture in captures] == ["clipping"] * 3


def test_clipping_is_noticed_without_a_beacon_and_without_flat_tops():
    assert "clipping" in warnings_of(clipped(noise(2, 20_000), 1))[0]
    assert "clipping" in warnings_of(noise(2, 20_000), full_scale=1)[0]


@pytest.mark.parametrize("dead", ["zero", "stuck", "unplugged"])
@pytest.mark.parametrize("antennas", [2, 4])
def test_a_dead_channel_is_named(dead, antennas):
    samples = stream_of(WAVEFORM, 2, antennas)[0]
    samples[1] = {"zero": 0, "stuck": 3 + 1j, "unplugged": noise(samples.shape[1], seed=5)}[dead]
    (warning,) = warnings_of(samples)
    assert warning.startswith("channel 1 may be dead")


@pytest.mark.parametrize("lag", [1, -2, 4, 6, -10, 14, 37, -1500, 3000])
def test_a_channel_out_of_step_is_named_with_its_lag(lag):
    samples = stream_of(WAVEFORM, 2, 4, lead=2000, tail=4000)[0]
    samples[2] = np.roll(samples[2], lag)
    warnings = []
    captures = Synchroniser(WAVEFORM, 4, warn=warnings.append).push(samples)
    (warning,) = warnings
    assert warning.startswith(f"channel 2 out of step with channel 0 by {lag:+d} samples")
    assert len(captures) == 2
