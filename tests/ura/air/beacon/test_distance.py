import numpy as np
import pytest

import ura
from tests.ura.air.channel import SMALL, at_times, frame_of, noise, over_the_air, random_bits
from ura.air.simulated import Scene
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.files.scheme_file import waveform_from_dict, waveform_to_dict

SCHEME = ura.Scheme(slot_bits=12, codebook="fourier")
LIGHT = 3e8


def received(waveform, metres, hertz=None, bits=None):
    """Devices at these distances and frequency errors on 4 antennas, and their messages."""
    bits = random_bits(waveform.scheme, len(metres)) if bits is None else bits
    time = np.arange(waveform.frame_samples + 300)
    sent = at_times(frame_of(waveform, bits[:0], 4)[0], time)
    for row, (far, off) in enumerate(zip(metres, hertz or [0] * len(metres), strict=True)):
        burst = frame_of(waveform, bits[[row]], 4, 10, beacon_db=-300, seed=row)[0]
        late = at_times(burst, time - 2 * far / LIGHT * waveform.sample_rate)
        sent += late * np.exp(2j * np.pi * off / waveform.sample_rate * time)
    count = len(time) + 200
    return over_the_air(sent, count, 77.7, 0.01, 25) + noise(4, count), bits


def errors(waveform, devices, antennas, frames, **impairments):
    score = ura.Score()
    for seed in range(frames):
        sent = simulate_air(waveform, devices, antennas, Impairments(**impairments), seed)
        (frame,) = waveform.receive(sent.samples, threads=1)
        assert frame.warnings == {}
        score += ura.score(sent.bits, frame.bits)
    return score.errors


def test_the_papers_cell_decodes_in_urban_multipath():
    waveform = ura.Waveform(ura.Scheme(codebook="fourier"), radius=1000, max_frequency=200)
    scene = Scene((-5, 15), "ETU", 1000)
    assert errors(waveform, 150, 32, 1, frequency=200, scene=scene) <= 0.02


@pytest.mark.parametrize(
    ("codebook", "sample_rate", "snr_db", "hertz"),
    [
        ("fourier", 1e6, (0, 20), 20),
        ("gaussian", 1e6, (0, 20), 20),
        ("fourier", 1e6, (0, 40), 20),
        ("fourier", 4e6, (0, 20), 20),
        ("fourier", 0.5e6, (0, 20), 200),
    ],
)
def test_ten_devices_within_three_kilometres_arrive(codebook, sample_rate, snr_db, hertz):
    scheme = ura.Scheme(slot_bits=14, codebook=codebook)
    waveform = ura.Waveform(scheme, sample_rate, radius=3000, max_frequency=max(hertz, 40))
    assert errors(waveform, 10, 4, 2, frequency=hertz, scene=Scene(snr_db, "ETU", 3000)) == 0


def test_each_message_gives_its_delay_distance_and_frequency():
    waveform = ura.Waveform(SCHEME, radius=5000, max_frequency=600)
    metres, hertz = [0, 770, 2310, 4900], [550, -30, -480, 0]
    y, bits = received(waveform, metres, hertz)
    (frame,) = waveform.receive(y)
    order = [frame.payloads.index(payload) for payload in ura.pack(bits)]
    assert len(frame.bits) == 4 and not frame.needs
    np.testing.assert_allclose(frame.distances[order], metres, atol=15)
    np.testing.assert_allclose(frame.delays[order], 2 * np.array(metres) / LIGHT, atol=1e-7)
    np.testing.assert_allclose(250e3 * frame.frequency_offsets[order], hertz, atol=2)
    np.testing.assert_allclose(frame.snr_db, 10 + 6, atol=0.7)


@pytest.mark.parametrize("apart", [0, 150, 2000])
def test_two_devices_that_pick_one_codeword_both_arrive_however_far_apart(apart):
    waveform, bits = ura.Waveform(SCHEME, radius=3000), random_bits(SCHEME, 3)
    bits[0, 24:36] = bits[1, 24:36]
    (frame,) = waveform.receive(received(waveform, [500, 500 + apart, 1500], bits=bits)[0])
    assert ura.score(bits, frame.bits) == ura.Score(3, 0, 0)


@pytest.mark.parametrize(
    ("metres", "hertz", "setting", "least"),
    [
        ([100, 1400, 2800], None, "radius", 2800),
        ([12_000], None, "radius", 12_000),
        ([0, 0, 0], [10, -190, 150], "max_frequency", 190),
        ([0], [900], "max_frequency", 900),
    ],
)
def test_devices_out_of_range_give_a_warning_whose_value_does(
    caplog, metres, hertz, setting, least
):
    y, bits = received(ura.Waveform(SCHEME), metres, hertz)
    (frame,) = ura.Waveform(SCHEME).receive(y)
    assert list(frame.needs) == [setting] and least <= frame.needs[setting] < 1.6 * least
    assert caplog.text.count(f"{setting}={frame.needs[setting]:g}") == 1

    (frame,) = ura.Waveform(SCHEME, **frame.needs).receive(y)
    assert ura.score(bits, frame.bits).errors == 0 and not frame.warnings


def test_an_overloaded_frame_is_not_blamed_on_distance():
    waveform = ura.Waveform(SMALL)
    (frame,) = waveform.receive(simulate_air(waveform, 200, 4, seed=0).samples)
    assert len(frame.bits) < 100 and not frame.needs


def test_a_wide_search_finds_no_message_in_noise():
    waveform = ura.Waveform(SMALL, radius=10_000, max_frequency=1000)
    for seed in range(3):
        (frame,) = waveform.receive(simulate_air(waveform, 0, 2, seed=seed).samples)
        assert len(frame.bits) == 0 and not frame.overloaded and not frame.needs


@pytest.mark.parametrize(
    "options", [{"refine": False}, {"detector": "sbl"}, {"detector": "cosamp"}]
)
def test_other_receivers_take_a_radius_too(options):
    waveform = ura.Waveform(SMALL, radius=3000)
    y, bits = received(waveform, [1200, 2400])
    (frame,) = waveform.receive(y, **options)
    assert ura.score(bits, frame.bits).errors == 0
    np.testing.assert_allclose(np.sort(frame.distances), [1200, 2400], atol=80)
    assert all(found.indices.max(initial=0) < SMALL.codewords for found in frame.detections)


@pytest.mark.parametrize("radius", [-1, 38_401, float("inf"), float("nan"), "far"])
def test_an_impossible_radius_is_refused_at_once(radius):
    with pytest.raises(ura.UraError, match="radius"):
        ura.Waveform(radius=radius)


def test_the_limit_on_the_radius_is_named_and_allowed():
    with pytest.raises(ura.UraError, match="at most 3840 m"):
        ura.Waveform(sample_rate=10e6, radius=5000)
    assert ura.Waveform(sample_rate=10e6, radius=3840).max_radius == 3840


def test_the_radius_changes_nothing_that_is_sent_and_is_stored_only_if_set():
    near, far, bits = ura.Waveform(SMALL), ura.Waveform(SMALL, radius=900), random_bits(SMALL, 2)
    np.testing.assert_array_equal(near.burst(bits), far.burst(bits))
    assert "radius" not in waveform_to_dict(near)
    assert waveform_from_dict(SMALL, waveform_to_dict(far)) == far
