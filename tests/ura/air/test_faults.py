import numpy as np
import pytest

import ura
from tests.ura.air.channel import SMALL, noise, stream_of
from ura.air import Synchroniser
from ura.air.receiving import Chunk, Decoding, Fault, Receiver
from ura.air.simulated import Mixer, Scene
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


def faults_in(waveform, samples):
    events = Receiver(waveform, len(samples), Decoding(threads=1)).run([Chunk(samples)])
    return {event.cause: event for event in events if isinstance(event, Fault)}


@pytest.mark.parametrize("profile", ["EVA", "ETU"])
def test_a_beacons_echoes_are_no_lag_but_a_lag_among_them_is(profile):
    wide = ura.Waveform(SMALL, sample_rate=40e6, period=4e-4)
    for seed in range(3):
        mixer = Mixer(wide, 16, Scene((20, 20), profile), seed)
        mixer.add(mixer.links(1)[0].shifted(500, 0, 0), wide.beacon())
        samples, warnings = mixer.take(wide.frame_samples + 2000), []
        Synchroniser(wide, 16, warn=warnings.append).push(samples)
        assert warnings == []
        samples[8:] = np.roll(samples[8:], 150, axis=1)
        Synchroniser(wide, 16, warn=warnings.append).push(samples)
        assert [warning.cause for warning in warnings] == ["step"]


@pytest.mark.parametrize(("devices", "causes"), [(2, set()), (40, {"echoes"})])
def test_echoes_are_named_where_they_overload_a_frame(devices, causes):
    wide = ura.Waveform(SMALL, sample_rate=40e6, period=4e-4)
    sent = simulate_air(wide, devices, 8, Impairments(scene=Scene((5, 15), "EVA")), seed=1)
    faults = faults_in(wide, sent.samples)
    assert faults.keys() & {"echoes", "step", "overloaded", "radius", "max_frequency"} == causes


@pytest.mark.parametrize(("array", "devices"), [(100, 0), (400, 0), (0, 300), (100, 600)])
def test_half_an_array_off_the_carrier_is_told_from_devices_that_are(array, devices):
    waveform = ura.Waveform(ura.Scheme(4, 12, 340))
    samples = simulate_air(waveform, 6, 4, Impairments(frequency=devices or 20), seed=1).samples
    samples[2:] *= np.exp(2j * np.pi * array / 1e6 * np.arange(samples.shape[1])) / 2
    faults = faults_in(waveform, samples)
    assert ("carriers" in faults, "max_frequency" in faults) == (array > 0, devices > 0)
    if array:
        assert faults["carriers"].startswith("channels 2, 3 tuned")
        assert float(faults["carriers"].split()[4]) == pytest.approx(array, abs=5)
