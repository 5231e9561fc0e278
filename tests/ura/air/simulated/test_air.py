import numpy as np
import pytest
from scipy.special import j0

import ura
from tests.ura.air.channel import SMALL
from ura.air.simulated import Link, Medium, Mixer, Scene, simulate_crowd
from ura.air.simulated.impairments import Impairments, simulate_air
from ura.air.simulated.traffic import Traffic
from ura.channels import Measured, complex_normal

WAVEFORM = ura.Waveform(SMALL)


def tones(times):
    return sum(np.exp(2j * np.pi * f * times) for f in (-0.3, -0.11, 0.02, 0.17))


def test_a_link_gives_the_closed_form_for_tones():
    gains = np.array([[1, 0.5j], [0.3, -1]])
    link = Link(gains, np.array([0, 5.3]), np.array([1e-4, -2e-4]), 40.25, 0.02, 1e-4)
    received = np.zeros((2, 3000), np.complex64)
    link.add(received, tones(np.arange(4000)))
    now = np.arange(100, 3000)
    rays = [
        tones((now - 40.25 - lag) / (1 + 1e-4)) * np.exp(2j * np.pi * (0.02 + doppler) * now)
        for lag, doppler in zip(link.lags, link.dopplers)
    ]
    np.testing.assert_allclose(received[:, 100:], gains.T @ rays, atol=0.01)


@pytest.mark.parametrize(("profile", "nanoseconds"), [("EPA", 43), ("EVA", 357), ("ETU", 991)])
def test_a_profile_has_the_delay_spread_that_the_standard_gives(profile, nanoseconds):
    links = Scene(10, profile).draw(np.random.default_rng(0), WAVEFORM, 200, 64, False)
    powers = np.mean([abs(link.gains) ** 2 for link in links], axis=(0, 2))
    spread = np.sqrt(np.cov(links[0].lags * 1000, aweights=powers, bias=True))
    assert spread == pytest.approx(nanoseconds, rel=0.03)
    assert powers.sum() * WAVEFORM.amplitude**2 * 4 == pytest.approx(10, rel=0.03)


def test_moving_paths_decorrelate_as_clarke_has_it():
    links = Scene(0, "ETU", doppler=200).draw(np.random.default_rng(0), WAVEFORM, 2000, 1, False)
    turned = np.mean([np.exp(2j * np.pi * link.dopplers * 1500) for link in links])
    assert turned == pytest.approx(j0(2 * np.pi * 200 * 1.5e-3), abs=0.02)


def test_devices_fill_the_disc_and_are_late_by_their_round_trips():
    model = Impairments(timing=0, scene=Scene(radius=3000))
    distances = simulate_air(WAVEFORM, 300, 1, model, seed=0).delays * 3e8 / 2
    assert distances.max() < 3000
    assert np.mean(distances < 1500) == pytest.approx(0.25, abs=0.07)


def test_in_the_papers_cell_the_level_follows_the_distance():
    scene = Scene(radius=1000, power_dbm=20)
    for link in scene.draw(np.random.default_rng(0), WAVEFORM, 5, 1024, True):
        snr_db = 10 * np.log10(np.mean(abs(link.gains) ** 2) * WAVEFORM.amplitude**2 * 4)
        metres = link.delay / 1e6 * 3e8 / 2
        assert snr_db == pytest.approx(20 + 99 - 15.3 - 37.6 * np.log10(metres), abs=0.5)


def likeness(channels, vectors):
    """(channels, vectors) the cosine of the angle between them."""
    left, right = (x / np.linalg.norm(x, axis=1, keepdims=True) for x in (channels, vectors))
    return abs(left @ right.conj().T)


def test_a_models_channel_is_the_sum_of_the_paths_and_its_level_adds_to_the_scenes():
    vector = complex_normal(np.random.default_rng(0), 1, 8)
    scene = Scene(7, "ETU", model=Measured(vector, snr_db=3))
    (link,) = Mixer(WAVEFORM, 8, scene, seed=0).links(1)
    at_carrier = link.gains.sum(axis=0, keepdims=True) * WAVEFORM.amplitude * 2
    assert likeness(at_carrier, vector) > 0.9999 and likeness(link.gains, vector).min() < 0.7
    assert np.mean(abs(at_carrier) ** 2) == pytest.approx(10, rel=1e-3)


def test_measured_channels_are_heard_behind_a_beacon_and_free_running():
    vectors, free = complex_normal(np.random.default_rng(0), 3, 8), ura.FreeRunning()
    scene = Scene(model=Measured(vectors, snr_db=15))
    sent = simulate_air(WAVEFORM, 3, 8, Impairments(scene=scene), seed=1)
    (frame,) = WAVEFORM.receive(sent.samples)
    assert not ura.score(sent.bits, frame.bits).errors
    packets = free.receive(simulate_crowd(free, [b"a", b"b", b"c"], 8, scene, seed=1).samples)
    assert likeness(np.array([p.channel for p in packets]), vectors).max(axis=0).min() > 0.99


def test_a_numbered_sensor_keeps_its_measured_channel():
    vectors, free = complex_normal(np.random.default_rng(0), 50, 4), ura.FreeRunning()
    traffic = Traffic(free, 4, Scene(20, model=Measured(vectors)), seed=1, devices=1)
    packets = free.receive(np.hstack([traffic.advance(30)[0] for _ in range(8)]))
    channels = np.array([packet.channel for packet in packets])
    assert len(channels) > 3 and likeness(channels, channels).min() > 0.99


def test_a_medium_gives_the_same_however_its_streams_are_cut():
    streams = [tones(np.arange(5000)) * gain for gain in (1, 1j)]
    scene = Scene(40, "ETU", radius=9000, doppler=100)
    whole, cut = (Medium(Mixer(WAVEFORM, 3, scene, 1, 900, noise_db=-50), 2) for _ in range(2))
    edges = ([1, 700, 701, 3000], [50, 60, 2900, 4999])
    pieces = zip(*(np.split(stream, at) for stream, at in zip(streams, edges)))
    expected = whole.push(streams)
    assert expected.shape[1] > 4900
    np.testing.assert_allclose(np.hstack([cut.push(each) for each in pieces]), expected, atol=1e-3)


@pytest.mark.parametrize(
    "wrong", [{"profile": "ETV"}, {"radius": -1}, {"doppler": np.nan}, {"snr_db": (1, 2, 3)}]
)
def test_an_impossible_scene_is_refused_by_name(wrong):
    with pytest.raises(ura.UraError, match=next(iter(wrong))):
        Scene(**wrong)
