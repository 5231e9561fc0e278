from pathlib import Path

import numpy as np
import pytest

import ura
from ura import AntennaArray

FREQUENCY = 868.3e6
WAVELENGTH = 299_792_458 / FREQUENCY
KRAKEN = Path(__file__).parents[3] / "examples/kraken.toml"


def from_afar(positions, bearings):
    """By the distance from a sender 100 km away to each antenna."""
    senders = 1e5j * np.exp(-1j * np.radians(bearings))
    distances = abs(senders[:, None] - np.asarray(positions) @ [1, 1j])
    return np.exp(-2j * np.pi * distances / WAVELENGTH)


def off(found, bearings):
    return (found - bearings + 180) % 360 - 180


@pytest.mark.parametrize("antennas", [3, 5, 64])
def test_a_circle_finds_every_bearing(antennas):
    array, bearings = AntennaArray.circle(antennas, 0.025 * antennas), np.arange(0, 360, 7.3)
    found, fits = array.find(from_afar(array.positions, bearings), FREQUENCY)
    assert abs(off(found, bearings)).max() < 0.01 and fits.min() > 0.99
    assert found.min() >= 0 and found.max() < 360


@pytest.mark.parametrize(
    ("axis", "bearings", "answers"),
    [
        ((1, 0), [0, 40, 140, 200, 300], [0, 40, 40, 340, 300]),
        ((-1, 0), [140], [40]),
        ((0, 1), [40, 300], [40, 60]),
        ((0.6, 0.8), [307, 127], [307, 306.74]),
    ],
)
def test_a_line_answers_on_its_northern_side(axis, bearings, answers):
    positions = np.outer(np.arange(4), axis) * 0.45 * WAVELENGTH + [30, -7]
    found = AntennaArray(positions).bearings(from_afar(positions, bearings), FREQUENCY)
    assert abs(off(found, answers)).max() < 0.05


def test_two_directions_fit_badly_and_no_signal_has_no_bearing():
    array = AntennaArray.circle(5, 0.125)
    both = from_afar(array.positions, np.array([0, 150])).sum(axis=0)
    found, fits = array.find([both, np.zeros(5)], FREQUENCY)
    assert fits[0] < 0.8 and np.isnan(found[1])
    assert array.bearings(np.zeros((0, 5)), FREQUENCY).shape == (0,)


def test_thirty_colliding_chips_are_placed_within_a_degree_once_three_calibrate_the_cables():
    from ura.air.simulated import Scene, simulate_crowd

    rng, waveform = np.random.default_rng(0), ura.FreeRunning(modulation="gmsk")
    array, bearings = ura.load_array(KRAKEN), rng.uniform(0, 360, 30)
    cables = rng.uniform(0.7, 1.3, 5) * np.exp(2j * np.pi * rng.random(5))
    placed = ura.channels.Placed(AntennaArray(array.positions, cables, FREQUENCY), bearings)
    payloads = [bytes([n]) * 12 for n in range(30)]
    crowd = simulate_crowd(waveform, payloads, 5, Scene((0, 20), model=placed), seed=rng)
    packets = waveform.receive(crowd.samples, threads=1)
    channels, truth = [p.channel for p in packets], bearings[[p.payload[0] for p in packets]]
    found = array.calibrated(channels[:3], truth[:3], FREQUENCY).bearings(channels, FREQUENCY)
    assert len(packets) >= 28 and np.sqrt(np.mean(off(found, truth) ** 2)) < 1


def test_a_real_uncalibrated_line_is_right_within_five_degrees(public_data):
    table = np.loadtxt(public_data / "x440-bearings.csv", delimiter=",", skiprows=1)
    table = table[abs(table[:, 0] - 90) <= 60]
    channels = np.exp(1j * np.pad(table[:, 1:], ((0, 0), (1, 0))))
    found = AntennaArray.line(4, 299_792_458 / 2.495e9 / 2).bearings(channels, 2.495e9)
    assert np.sqrt(np.mean(off(found, table[:, 0] - 90) ** 2)) < 5


def test_the_shipped_file_is_the_circle():
    expected = AntennaArray.circle(5, 0.125).positions
    np.testing.assert_allclose(ura.load_array(KRAKEN).positions, expected, atol=1e-5)
    assert expected[0] == pytest.approx([0, 0.125]) and expected[1, 0] > 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "pairs of east and north"),
        ("positions = [[0, 0], [1]]", "pairs of east and north"),
        ("positions = [[0, 0], [0, 0]]", "one place"),
        ("positions = [[0, 0], [125, 0]]\nfrequency = 2.4e9", "in metres"),
        ("positions = [[0, 0], [1, 0]]\nfrequency = 868.3", "Hz"),
        ("positions = [[0, 0], [1, 0]]\nphases_degrees = [0]", "each of the 2 antennas"),
        ("position = [[0, 0], [1, 0]]", "did you mean 'positions'"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(text, cause, tmp_path):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(ura.UraError, match=f"a.toml.*{cause}"):
        ura.load_array(tmp_path / "a.toml")
